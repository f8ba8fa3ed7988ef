#!/bin/bash
# klover on JURECA-DC, whose nodes have 2 x 64 cores in 8 NUMA domains: one rank on each domain, with a
# thread on each of its 16 cores. The paper's inversions took 8 nodes. The job stops cleanly before its
# time limit, and requeues itself until the work is done.
#
# usage: sbatch --account=PROJECT jureca-dc.sh inputs/paper/inversion.toml [OPTIONS of klover run]
#
# This script follows the site's documentation and has not run there.
# Load the modules that built klover before submitting, and give sbatch your project's --account.
#SBATCH --job-name=klover
#SBATCH --partition=dc-cpu
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=8
#SBATCH --cpus-per-task=16
#SBATCH --threads-per-core=1
#SBATCH --time=06:00:00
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

# Pinning options count only when srun itself gets them.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --threads-per-core=1 --cpu-bind=threads "$klover" "${arguments[@]}"
status=$?

# Exit code 75 means that a checkpoint is written and work is left. A job that was cancelled stops the
# same way, and must stay cancelled.
if ((status == 75 && restarts < max_restarts)); then
    case $(squeue --noheader --jobs="$job" --states=all --format='%T %r') in
    RUNNING* | *TimeLimit) scontrol requeue "$job" || echo "Work is left: submit this script again." >&2 ;;
    esac
fi
exit "$status"
