"""From users' files and data frames to a study. Internal."""
