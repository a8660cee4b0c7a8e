"""Covariates from a formula, which cannot run code."""
