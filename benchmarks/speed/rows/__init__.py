"""Each module here lists rows of the speed table in `ROWS`."""
