"""The study: its variables, readers, checks and storage. Internal."""
