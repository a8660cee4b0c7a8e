"""Mendelian transmission and peeling, on arrays. Internal."""
