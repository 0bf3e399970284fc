"""The power models, and the contest between them."""
