"""Values and files that cannot be true."""
