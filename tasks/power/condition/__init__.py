"""What the ledger says of the plant as it is now: its size, and how fast it soils."""
