"""Health-state maintenance of PV plants, after Cortés Olivares (Universidad de Chile, 2022)."""
