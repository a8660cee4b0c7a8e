"""Whether a table was read as it was meant. Columns and codes are matched by name, so these look at the result."""
