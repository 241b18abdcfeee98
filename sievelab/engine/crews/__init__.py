"""Who carries out the orders: the workers of a Dask cluster, or this process."""
