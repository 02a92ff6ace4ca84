#!/bin/bash
# A sweep as a job array, with a task for each value and a last job that makes the table and the figure.
# Before its time limit a task stops, saves, and requeues itself.
#
#   sbatch --array=0-2 [--account=A --partition=P --ntasks=N --time=T] slurm/sweep.sbatch \
#       STUDY --vary tax.co2=0,100,200 --out DIR [other options of sweep]
#
# The values are numbered from 0. benders-nz must be on the PATH. docs/guides/clusters.md has the rest.
#
#SBATCH --job-name=benders-nz-sweep
#SBATCH --ntasks=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

set -u

if [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "Give sbatch an array with a task for each value: --array=0-2 for three." >&2
    exit 2
fi

gatherer=gather-$SLURM_ARRAY_JOB_ID
if ((SLURM_ARRAY_TASK_ID == SLURM_ARRAY_TASK_MIN)) && [[ -z $(squeue --noheader --name="$gatherer") ]]; then
    # After any ending, so that one point's failure does not hold back the others' table.
    printf '#!/bin/bash\nexec benders-nz sweep --gather "$@"\n' |
        sbatch --job-name="$gatherer" --dependency="afterany:$SLURM_ARRAY_JOB_ID" --ntasks=1 --time=00:30:00 \
            --partition="$SLURM_JOB_PARTITION" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} /dev/stdin "$@"
fi

# pmi2 suits MPICH and its kin. Open MPI needs pmix, or LAUNCHER=mpirun.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
# Ranks end together, so one that outlives another by a minute is waiting for a rank that has died.
read -ra launcher <<<"${LAUNCHER:-srun --kill-on-bad-exit=0 --wait=60}"

warned=false
trap 'warned=true; kill -USR1 ${solver:-} 2>/dev/null' USR1
# Slurm sends TERM to the ranks itself. Were this script to end first, they would be killed before they had saved.
trap : TERM

"${launcher[@]}" benders-nz sweep --resume --point "$SLURM_ARRAY_TASK_ID" "$@" &
solver=$!

# A trap cuts `wait` short.
while kill -0 $solver 2>/dev/null; do
    wait $solver
done
wait $solver
code=$?

# 0, 2 and 3 are final. A launcher may turn the 4 of an early stop into another code.
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
if $warned && [[ $code != [023] ]]; then
    if ((${SLURM_RESTART_COUNT:-0} < ${MOST_REQUEUES:-20})); then
        echo "Requeueing job $task." >&2
        scontrol requeue "$task"
    else
        echo "Job $task has used all its requeues. Submit it again to go on." >&2
    fi
fi
exit $code
