"""Variable selection on a user's own data."""

DEFAULT_METHOD = "multi_clean"
