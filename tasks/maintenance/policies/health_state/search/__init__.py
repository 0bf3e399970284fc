"""The search for a policy, and the simulator's calibration."""
