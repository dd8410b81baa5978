#!/bin/bash
# A backtest on 40 tasks:   sbatch slurm/backtest.sbatch --plant FILE --prices FILE [BACKTEST OPTIONS]
# Submit the same line again to go on with a run that was stopped.
# A task tests one week at a time, so more tasks than weeks gain nothing.
# On several nodes, Python, the input files and the --out folder must be on a shared file system.

# ---- Your site: add --partition and --account, and load Python unless it is active when you submit.
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=40
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
#SBATCH --job-name=vpp-backtest
# A minute before the time limit, the ranks get SIGTERM.
#SBATCH --signal=TERM@60
# After a node's failure the job is queued again, goes on from its checkpoint, and adds to its log.
#SBATCH --requeue
#SBATCH --open-mode=append
# source ~/vpp-venv/bin/activate
mpi_type=pmi2 # pmi2 for MPICH and Intel MPI, pmix for Open MPI; `srun --mpi=list` shows what the site has
# ---- Nothing below needs changing.

# Under --export=NONE, srun would not hand the ranks the Python that is loaded above.
export SLURM_EXPORT_ENV=ALL

# Without --kill-on-bad-exit, the other ranks would wait for a killed one until the time limit.
exec srun --mpi="$mpi_type" --kill-on-bad-exit=1 python -m vpp_mpisppy.backtest --out backtest-run --resume "$@"
