"""One front end for the live page, the explorer and the report."""
