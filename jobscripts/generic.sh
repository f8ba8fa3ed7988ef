#!/bin/bash
# klover on a Slurm cluster. The job stops cleanly before its time limit, and requeues itself until the
# work is done.
#
# usage: sbatch generic.sh INPUT [OPTIONS of klover run]
#
# Set --ntasks-per-node to the number of NUMA domains of a node. Load the modules that built klover
# before submitting. If srun cannot start your MPI, export SLURM_MPI_TYPE=pmix (Open MPI) or pmi2 (MPICH).
#SBATCH --job-name=klover
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=2
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=12:00:00
#SBATCH --signal=USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append

klover=${KLOVER:-klover}
arguments=(run "${1:?name an input file after the script}" "${@:2}")
max_restarts=100
# ParaStation's Slurm has another name for the count.
restarts=${SLURM_RESTART_COUNT:-${SLURM_JOB_RESTART_COUNT:-0}}
job=$SLURM_JOB_ID

# Outlive the SIGTERM at the time limit, which the ranks answer with a checkpoint.
trap : TERM

# Each rank is pinned to its share of a node, and starts a thread on each CPU of it.
cpus=${SLURM_CPUS_PER_TASK:-$((SLURM_CPUS_ON_NODE / SLURM_NTASKS_PER_NODE))}
srun --cpus-per-task="$cpus" --cpu-bind=cores "$klover" "${arguments[@]}"
status=$?

# Exit code 75 means that a checkpoint is written and work is left. A job that was cancelled stops the
# same way, and must stay cancelled.
if ((status == 75 && restarts < max_restarts)); then
    case $(squeue --noheader --jobs="$job" --states=all --format='%T %r') in
    RUNNING* | *TimeLimit) scontrol requeue "$job" || echo "Work is left: submit this script again." >&2 ;;
    esac
fi
exit "$status"
