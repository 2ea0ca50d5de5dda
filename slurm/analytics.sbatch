#!/usr/bin/env bash
# Runs a bash script on the whole allocation. Options on sbatch's command line override those below.
#
#     sbatch slurm/analytics.sbatch SCRIPT [ARG...]
#
# The script's stdout goes to kq-JOB.out, the plan and any messages to kq-JOB.log, and the report to kq-JOB.json.
#
#SBATCH --job-name=kq-mpi
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --output=kq-%j.out
#SBATCH --error=kq-%j.log
set -euo pipefail
: "${1:?usage: sbatch analytics.sbatch SCRIPT [ARG...]}"

# Since Slurm 22.05, srun doesn't inherit --cpus-per-task.
exec srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" \
    kq-mpi --explain --progress --report "kq-$SLURM_JOB_ID.json" "$@"
