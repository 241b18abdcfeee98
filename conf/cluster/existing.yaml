description: A Dask scheduler that is already running
_target_: sievelab.engine.clusters.existing.Existing
address: null         # such as tcp://10.0.0.5:8786
connect_timeout: 15   # seconds
wait: 600             # seconds without any worker before the run gives up
