"""Running a plan on Dask: clusters, submission, progress and faults."""
