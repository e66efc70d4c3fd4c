#!/usr/bin/env bash
# sbatch --nodes 4 --ntasks-per-node 16 --time 4:00:00 launch/slurm.sbatch GRAPH [OPTIONS]
# Five minutes before its time limit the job saves a checkpoint and requeues itself.
#
#   ISIRA_IMAGE     an Apptainer image to run in; without it the checkout's environment is used
#   ISIRA_HOME      the checkout (default: the folder that sbatch was called in)
#   ISIRA_RESTARTS  how often the job may requeue itself (default 10)
#   SLURM_MPI_TYPE  srun's --mpi (default pmix; MPICH needs pmi2)
#
#SBATCH --job-name=isira_mpi
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if [[ -n ${ISIRA_IMAGE:-} ]]; then
    # Each rank has its own container, and so cannot read another's memory.
    export OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_smsc=^cma
    export UCX_POSIX_USE_PROC_LINK=n UCX_TLS=${UCX_TLS:-^cma}
    python=(apptainer exec --env ISIRA_ENV=/opt/isira_mpi/.venv "$ISIRA_IMAGE" /opt/isira_mpi/launch/python)
else
    # Slurm runs a copy of this script, so its own path says nothing.
    python=("${ISIRA_HOME:-$SLURM_SUBMIT_DIR}/launch/python")
    [[ -x ${python[0]} ]] || { echo "slurm.sbatch: error: set ISIRA_HOME to the checkout" >&2; exit 2; }
    "${python[0]}" -c ''  # sets up once, not on every rank
fi

# The shell of salloc passes on this setting of its own step, with which the tasks could not reach each other.
[[ -z ${SLURM_STEP_ID:-} || ${SLURM_MPI_TYPE:-} != none ]] || unset SLURM_MPI_TYPE

warned='' job=''
trap 'warned=1 interrupted=1; [[ -z $job ]] || kill -USR1 "$job" 2>/dev/null || true' USR1
# A --checkpoint among the arguments comes later, and wins. --wait ends the other ranks if one dies.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --kill-on-bad-exit=0 --wait=30 \
    "${python[@]}" -m isira_mpi --checkpoint "checkpoint-$SLURM_JOB_ID" "$@" &
job=$!
while true; do
    interrupted='' status=0
    wait "$job" || status=$?
    [[ -n $interrupted && $status -gt 128 ]] || break
done

if [[ -n $warned ]] && ((status == 3 && ${SLURM_RESTART_COUNT:-0} < ${ISIRA_RESTARTS:-10})); then
    # One task of an array has the number of the whole array as its own.
    own=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID:-}_$SLURM_ARRAY_TASK_ID}
    echo "slurm.sbatch: near the time limit; requeueing job ${own:=$SLURM_JOB_ID}" >&2
    scontrol requeue "$own"
elif [[ -n $warned ]] && ((status != 0)); then
    echo "slurm.sbatch: error: out of time. Submit again with the same --checkpoint and a longer --time" >&2
fi
exit "$status"
