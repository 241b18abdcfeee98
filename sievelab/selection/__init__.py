"""Variable selection on a user's own data."""
