"""The cheapest design that meets the service rate."""
