"""The report of a cube, as one page that works offline and the files beside it."""
