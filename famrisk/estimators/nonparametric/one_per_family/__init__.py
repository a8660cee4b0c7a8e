"""BLRE and BQIF."""
