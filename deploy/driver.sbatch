#!/bin/bash
# Runs the driver as a Slurm job of its own; it submits the workers' jobs.
#
#   sbatch deploy/driver.sbatch study=two_stage_grid cluster.workers=64
#
# Where jobs may not call sbatch, add cluster=local, and give this job the cores and memory.
# Activate the environment that has sievelab first: the job inherits it.
# Shortly before its time limit the job saves, goes back into the queue, and later resumes.

#SBATCH --job-name=sievelab-driver
#SBATCH --output=sievelab-driver-%j.log
#SBATCH --open-mode=append
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --requeue
#SBATCH --signal=B:USR1@120

echo "To see the dashboard: ssh -J LOGIN_NODE -L 8787:127.0.0.1:8787 $(hostname)" >&2
# The job keeps its id when it is requeued, and then does not repeat a recompute=.
SIEVELAB_JOB="$SLURM_CLUSTER_NAME $SLURM_JOB_ID" sievelab run cluster=slurm "$@" &
driver=$!
out_of_time=
trap 'out_of_time=1; kill -TERM $driver' USR1
trap 'out_of_time=; kill -TERM $driver 2>/dev/null' TERM INT

# A signal ends `wait` early.
while kill -0 $driver 2>/dev/null; do wait $driver; done
wait $driver
status=$?

if [ -n "$out_of_time" ] && [ $status = 143 ]; then
  echo "The time limit is near: going back into the queue." >&2
  scontrol requeue "$SLURM_JOB_ID" ||
    echo "Slurm did not requeue the job. Submit it again, without any recompute=, to resume." >&2
fi
exit $status
