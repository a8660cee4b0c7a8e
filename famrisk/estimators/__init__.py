"""The estimators, one method a file. Internal."""
