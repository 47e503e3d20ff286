#!/usr/bin/env bash
# A Slurm job that continues itself until the case is done. From the project's folder: sbatch run/job.slurm case.yaml
#SBATCH --job-name=pdg
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# module load openmpi    # your site's MPI, which srun can launch: see docs/clusters.md
# export SLURM_MPI_TYPE=pmi2    # or this, for the mpich wheel
srun "${PDG_VENV:-.venv}/bin/python" -m pdg "$@" --restart
code=$?

# Five minutes before the limit, Slurm signals the ranks. They write a snapshot and exit with 3.
if [ "$code" -eq 3 ]; then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
