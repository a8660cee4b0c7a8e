"""EM-PAVA, and its solver."""
