#!/bin/bash
# One saa run on 40 tasks of one node:   sbatch slurm/saa.sbatch [SAA OPTIONS]
# Submit the same line again to go on with a run that was stopped.

# ---- Your site: add --partition and --account, and load Python unless it is active when you submit.
#SBATCH --nodes=1
#SBATCH --ntasks=40
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --job-name=vpp-saa
# A minute before the time limit, mpiexec gets SIGTERM and passes it on to the ranks.
#SBATCH --signal=B:TERM@60
# After a node's failure the job is queued again, goes on from its checkpoint, and adds to its log.
#SBATCH --requeue
#SBATCH --open-mode=append
# source ~/vpp-venv/bin/activate
# ---- Nothing below needs changing.

# Under --export=NONE, srun would not hand the ranks the Python that is loaded above.
export SLURM_EXPORT_ENV=ALL

exec mpiexec -n "$SLURM_NTASKS" python -m vpp_mpisppy.saa --out saa-run --resume "$@"
