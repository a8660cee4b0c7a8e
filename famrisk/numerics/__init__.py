"""Array kernels that know nothing of families. Internal."""
