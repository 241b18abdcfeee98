description: Processes on this machine, listening on loopback only
_target_: sievelab.engine.clusters.local.Local
workers: null         # one a core
dashboard_port: 8787  # a free one is taken if this is in use
wait: 300             # seconds without any worker before the run gives up
