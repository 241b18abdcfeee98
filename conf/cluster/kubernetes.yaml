description: Worker pods through the Dask Kubernetes operator
_target_: sievelab.engine.clusters.kubernetes.Kubernetes
image: null       # built from deploy/Dockerfile, with the driver's version of sievelab
workers: 16       # pods of one core each
memory: 2Gi       # a pod
namespace: null   # the current one
wait: 600         # seconds without a scheduler or any worker before the run gives up
