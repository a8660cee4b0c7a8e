"""Uncertainty: covariances, resampling, limits and tests. Internal."""
