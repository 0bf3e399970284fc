"""What is wrong at the site now."""
