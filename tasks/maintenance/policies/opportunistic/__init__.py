"""Opportunistic maintenance of wind turbines (Izquierdo et al.)."""
