"""Estimators that assume no form for the curves."""
