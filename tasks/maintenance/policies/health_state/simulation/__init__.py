"""The PV simulator."""
