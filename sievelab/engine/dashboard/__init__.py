"""The live page in the Dask dashboard. The scheduler passes its questions to the driver."""
