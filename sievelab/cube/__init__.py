"""The Zarr cube: its layout, and how it is created, extended, written and opened."""
