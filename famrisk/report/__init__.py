"""What a user takes away from a fit: tables, figures, the saved fit and a page. Internal."""
