#!/bin/bash
# One large solve, with a rank on every core of its nodes.
# It requeues itself if it loses a node, and before its time limit, when it first stops and saves.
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

warned=false
trap 'warned=true; kill -USR1 ${solver:-} 2>/dev/null' USR1
# Slurm sends TERM to the ranks itself. Were this script to end first, they would be killed before they had saved.
trap : TERM

# Spells out one of Slurm's lists of a count for each node: "64(x2),32" is 64 64 32.
spell_out() {
    local group count times
    for group in ${1//,/ }; do
        IFS='(x)' read -r count _ times <<<"$group"
        for ((times = ${times:-1}; times > 0; times--)); do echo "$count"; done
    done
}

# A CPU of Slurm's may be a core or a hardware thread. Where the site hides its nodes, all are taken to be like this one.
cpus_per_core() {
    local cpus sockets cores
    if read -r cpus sockets cores < <(sinfo --all --noheader --Node --nodes="$1" --format='%c %X %Y'); then
        echo $((cpus > sockets * cores ? cpus / (sockets * cores) : 1))
    else
        LC_ALL=C lscpu | sed -n 's/^ *Thread(s) per core: *//p'
    fi
}

cores_by_node() {
    paste <(scontrol show hostnames "$SLURM_JOB_NODELIST") <(spell_out "$SLURM_JOB_CPUS_PER_NODE") |
        while read -r node cpus; do
            echo $((cpus / ${SLURM_THREADS_PER_CORE:-$(cpus_per_core "$node")}))
        done
}

all_nodes_answer() {
    SLURM_OVERLAP=1 timeout 60 srun --quiet --mpi=none --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 true
}

# Slurm takes minutes to give up on a node, and would not requeue a job that had failed meanwhile.
# A cancelled job can start no step either, but is no longer running.
lost_a_node() {
    [[ $code != 4 ]] && ! all_nodes_answer &&
        [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]] &&
        echo "A node of job $SLURM_JOB_ID does not answer." >&2
}

# Left to itself, srun starts one rank on each node. Some versions do not inherit --cpus-per-task, and some set no
# SLURM_NTASKS for --ntasks-per-node.
if [[ -n ${SLURM_NTASKS_PER_NODE:-} ]]; then
    layout=--ntasks=${SLURM_NTASKS:-$((SLURM_NTASKS_PER_NODE * SLURM_JOB_NUM_NODES))}
elif [[ -n ${SLURM_CPUS_PER_TASK:-} ]]; then
    layout=--ntasks=${SLURM_NTASKS:-$(($(spell_out "$SLURM_TASKS_PER_NODE" | paste -sd+)))}
else
    by_node=$(cores_by_node | paste -sd,)
    cores=$((${by_node//,/+}))
    layout=--ntasks=${SLURM_NTASKS:-$cores}
    # Without this, srun deals ranks out evenly, and crowds the smaller nodes.
    ((${SLURM_NTASKS:-0} <= cores)) && layout+=" --threads-per-core=1"
    # mpirun and mpiexec count by this.
    [[ -z ${SLURM_NTASKS:-} ]] && SLURM_TASKS_PER_NODE=$by_node
fi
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

"${launcher[@]}" benders-nz solve --resume "$@" &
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
        echo "Requeueing job $SLURM_JOB_ID." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Job $SLURM_JOB_ID has used all its requeues. Submit it again to go on." >&2
    fi
fi
exit $code
