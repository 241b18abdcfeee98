"""What to compute next, and how much of it in one task. Nothing here knows Dask."""
