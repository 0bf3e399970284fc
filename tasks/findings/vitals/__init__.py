"""Temperatures and sensors: their daily statistics, and the mathematics that judges them."""
