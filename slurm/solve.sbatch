#!/bin/bash
# One large solve, with a rank on every CPU of its nodes. Before its time limit it stops, saves, and requeues itself.
#
#   sbatch [--account=A --partition=P --nodes=N --time=T] slurm/solve.sbatch STUDY --out DIR [other options of solve]
#
# benders-nz must be on the PATH. docs/guides/clusters.md has the rest.
#
#SBATCH --job-name=benders-nz
#SBATCH --nodes=1-2
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

set -u

# pmi2 suits MPICH and its kin. Open MPI needs pmix, or LAUNCHER=mpirun.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
tasks=${SLURM_NTASKS:+--ntasks=$SLURM_NTASKS}
# Ranks end together, so one that outlives another by a minute is waiting for a rank that has died.
read -ra launcher <<<"${LAUNCHER:-srun --kill-on-bad-exit=0 --wait=60 ${tasks:---ntasks-per-node=$SLURM_CPUS_ON_NODE}}"

warned=false
trap 'warned=true; kill -USR1 ${solver:-} 2>/dev/null' USR1
# Slurm sends TERM to the ranks itself. Were this script to end first, they would be killed before they had saved.
trap : TERM

"${launcher[@]}" benders-nz solve --resume "$@" &
solver=$!

# A trap cuts `wait` short.
while kill -0 $solver 2>/dev/null; do
    wait $solver
done
wait $solver
code=$?

# 0, 2 and 3 are final. A launcher may turn the 4 of an early stop into another code.
if $warned && [[ $code != [023] ]]; then
    if ((${SLURM_RESTART_COUNT:-0} < ${MOST_REQUEUES:-20})); then
        echo "Requeueing job $SLURM_JOB_ID." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Job $SLURM_JOB_ID has used all its requeues. Submit it again to go on." >&2
    fi
fi
exit $code
