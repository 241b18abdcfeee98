#!/bin/bash
# Runs the driver as a Slurm job of its own; it submits the workers' jobs.
#
#   sbatch deploy/driver.sbatch study=two_stage_grid cluster.workers=64
#
# Activate the environment that has sievelab first: the job inherits it.
# If the time runs out, submit the same line again to resume.

#SBATCH --job-name=sievelab-driver
#SBATCH --output=sievelab-driver-%j.log
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
# Two minutes before the limit, tell the driver to save and to release its workers.
#SBATCH --signal=B:TERM@120

echo "To see the dashboard: ssh -J LOGIN_NODE -L 8787:127.0.0.1:8787 $(hostname)" >&2
exec sievelab run cluster=slurm "$@"
