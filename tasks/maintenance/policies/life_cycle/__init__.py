"""What the wind and PV life-cycle policies share."""
