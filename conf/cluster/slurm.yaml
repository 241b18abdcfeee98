description: Worker jobs on Slurm through dask-jobqueue, with TLS
_target_: sievelab.engine.clusters.slurm.Slurm
workers: 16               # the most at once; fewer are asked for as the work runs out
cores: 1                  # workers a job
memory: 2GB               # a job; null asks for none, where a site refuses --mem
walltime: "01:00:00"      # of a job; its workers leave before it ends, and a new job follows
queue: null               # the partition
account: null
interface: null           # the driver's network interface, such as ib0
worker_interface: null    # the nodes'; by default the one through which each reaches the driver
tls: true
directives: []            # more #SBATCH options, such as "--qos=long"
prologue: []              # shell lines to run before the workers, such as "module load python"
python: null              # the driver's own
log_directory: results/slurm  # for logs and TLS keys; the nodes must see it
scratch: null             # on the nodes; by default their $SLURM_TMPDIR, $TMPDIR or /tmp
wait: 3600                # seconds without any worker before the run gives up, queueing aside
dashboard_port: 8787      # on the driver's loopback
