#!/usr/bin/env bash
# Measures strong and weak scaling on 1, 2, 4, ... ranks, up to the size of the allocation. Submit it from the root of
# a checkout that is built and that all nodes see.
#
#     sbatch --nodes=8 --ntasks-per-node=16 slurm/scaling.sbatch [MEGABYTES [FOLDER]]
#
# The results go to FOLDER, by default scaling-JOB.
#
#SBATCH --job-name=kq-scaling
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --exclusive
#SBATCH --time=02:00:00
#SBATCH --output=scaling-%j.log
set -euo pipefail

tasks=${SLURM_NTASKS:-$((SLURM_JOB_NUM_NODES * SLURM_NTASKS_PER_NODE))}
ranks=
for ((count = 1; count < tasks; count *= 2)); do ranks+=$count,; done

# Each step takes as few nodes as it needs, and one CPU for each rank although the nodes are ours alone.
unset SLURM_NTASKS_PER_NODE
exec bench/scaling --launch "srun --nodes=1-$SLURM_JOB_NUM_NODES --cpus-per-task=1 -n {ranks}" --ranks "$ranks$tasks" \
    --mb "${1:-100}" --out "${2:-scaling-$SLURM_JOB_ID}"
