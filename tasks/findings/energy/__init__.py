"""What each asset made, what it could have made, and why they differ."""
