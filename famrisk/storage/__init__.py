"""Saved studies and fits, with a reader for each format. Internal."""
