"""The site's assets, and their names."""
