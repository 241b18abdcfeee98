"""The files and packages behind a study's results: finding them, and using archived copies."""
