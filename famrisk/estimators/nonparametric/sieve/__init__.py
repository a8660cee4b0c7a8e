"""The sieve of Wang et al. (2015), and its kernels."""
