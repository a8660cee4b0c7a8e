"""Turnbull's estimator, and its solver."""
