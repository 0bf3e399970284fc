"""Compiled loops over the hours of a year, each stepping many plants side by side."""
