"""`site add` and `site check`: how files would be read."""
