"""From what a demand meter read to what the site demands."""
