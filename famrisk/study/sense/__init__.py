"""Whether an analysis makes sense. Every fit asks this first, and so does ``famrisk check``."""
