#!/bin/bash
# A sweep as a job array, with a task for each point and a last job that makes the table and the figure.
# A task requeues itself if it loses a node, and before its time limit, when it first stops and saves.
#
#   sbatch --array=0-2 [--account=A --partition=P --ntasks=N --time=T] slurm/sweep.sbatch \
#       STUDY --vary tax.co2=0,100,200 --out DIR [other options of sweep]
#
# The points are numbered from 0. benders-nz must be on the PATH. docs/guides/clusters.md has the rest.
#
#SBATCH --job-name=benders-nz-sweep
#SBATCH --threads-per-core=1
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

set -u

if [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "Give sbatch an array with a task for each point: --array=0-2 for three." >&2
    exit 2
fi
task=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

warned=false
trap 'warned=true; kill -USR1 ${solver:-} 2>/dev/null' USR1
# Slurm sends TERM to the ranks itself. Were this script to end first, they would be killed before they had saved.
trap : TERM

all_nodes_answer() {
    SLURM_OVERLAP=1 timeout 60 srun --quiet --mpi=none --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 true
}

# Slurm takes minutes to give up on a node, and would not requeue a job that had failed meanwhile.
# A cancelled job can start no step either, but is no longer running.
lost_a_node() {
    [[ $code != 4 ]] && ! all_nodes_answer &&
        [[ $(squeue --noheader --jobs="$task" --format=%T) == RUNNING ]] &&
        echo "A node of job $task does not answer." >&2
}

gatherer=gather-$SLURM_ARRAY_JOB_ID
if ((SLURM_ARRAY_TASK_ID == SLURM_ARRAY_TASK_MIN)) && [[ -z $(squeue --noheader --name="$gatherer") ]]; then
    # After any ending, so that one point's failure does not hold back the others' table.
    printf '#!/bin/bash\nexec benders-nz sweep --gather "$@"\n' |
        sbatch --job-name="$gatherer" --dependency="afterany:$SLURM_ARRAY_JOB_ID" --ntasks=1 --time=00:30:00 \
            --partition="$SLURM_JOB_PARTITION" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} /dev/stdin "$@"
fi

# Some versions of srun do not inherit --cpus-per-task, and some set no SLURM_NTASKS for --ntasks-per-node.
layout=--ntasks=${SLURM_NTASKS:-$((${SLURM_NTASKS_PER_NODE:-1} * SLURM_JOB_NUM_NODES))}
layout+=${SLURM_CPUS_PER_TASK:+ --cpus-per-task=$SLURM_CPUS_PER_TASK}

# pmi2 suits MPICH and its kin. Open MPI needs pmix, or LAUNCHER=mpirun.
export SLURM_MPI_TYPE=${SLURM_MPI_TYPE:-pmi2}
# Ranks end together, so one that outlives another by a minute is waiting for a rank that has died.
read -ra launcher <<<"${LAUNCHER:-srun --kill-on-bad-exit=0 --wait=${SLURM_WAIT:-60} $layout}"

# MPICH names its shared memory by job and step, and trips over what a killed run left. A requeued job keeps its number
# and mostly counts its steps from 0 again. So skip to a step that is this run's own: each run has room for three.
step=-1
while ((step + 1 < 3 * ${SLURM_RESTART_COUNT:-0})); do
    step=$(srun --quiet --mpi=none --nodes=1 --ntasks=1 --ntasks-per-node=1 printenv SLURM_STEP_ID) || break
done

"${launcher[@]}" benders-nz sweep --resume --point "$SLURM_ARRAY_TASK_ID" "$@" &
solver=$!

# A trap cuts `wait` short.
while kill -0 $solver 2>/dev/null; do
    wait $solver
done
wait $solver
code=$?

# 0, 2 and 3 are final. A launcher may turn the 4 of an early stop into another code.
if [[ $code != [023] ]] && { $warned || lost_a_node; }; then
    if ((${SLURM_RESTART_COUNT:-0} < ${MOST_REQUEUES:-20})); then
        echo "Requeueing job $task." >&2
        scontrol requeue "$task"
    else
        echo "Job $task has used all its requeues. Submit it again to go on." >&2
    fi
fi
exit $code
