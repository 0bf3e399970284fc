"""Which files a site has, and which of them must be read."""
