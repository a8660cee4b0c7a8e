"""Estimators that maximise the likelihood of a `FamilyModel`."""
