"""The one model of the site, under every stage."""
