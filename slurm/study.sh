#!/bin/bash
# The study as a job array, then a job that gathers it:   bash slurm/study.sh [STUDY OPTIONS]
# Run it on the login node; it submits itself. Run the same line again to finish parts that were stopped.

# ---- Your site: add --partition and --account, and load Python unless it is active when you submit.
#SBATCH --nodes=1
#SBATCH --ntasks=40
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
# A minute before the time limit, mpiexec gets SIGTERM and passes it on to the ranks.
#SBATCH --signal=B:TERM@60
# After a node's failure the job is queued again, goes on from its checkpoint, and adds to its log.
#SBATCH --requeue
#SBATCH --open-mode=append
# source ~/vpp-venv/bin/activate
parts=${PARTS:-8}
# ---- Nothing below needs changing.

# Under --export=NONE, srun would not hand the ranks the Python that is loaded above.
export SLURM_EXPORT_ENV=ALL

set -euo pipefail

study() {
  exec mpiexec -n "$SLURM_NTASKS" python -m vpp_mpisppy.study --out study-run --resume "$@"
}

# A job learns its step from its arguments, since a site may keep the environment from it.
case ${1:-} in
part-of) study --part "$SLURM_ARRAY_TASK_ID/$2" "${@:3}" ;;
gather) study --gather "${@:2}" ;;
*)
  array=$(sbatch --parsable --job-name=vpp-study --array="1-$parts" "$0" part-of "$parts" "$@")
  array=${array%%;*}
  gather=$(sbatch --parsable --job-name=vpp-gather \
    --dependency="afterok:$array" --kill-on-invalid-dep=yes "$0" gather "$@")
  echo "Submitted $parts parts as job $array, and their gathering as job ${gather%%;*}"
  ;;
esac
