"""Whole analyses: their settings, the choice of method, and comparisons. Internal."""
