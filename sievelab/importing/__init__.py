"""A table of results from elsewhere, as a cube."""
