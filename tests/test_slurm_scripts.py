"""The job scripts with stand-ins for Slurm that hand a job no variable, as under --export=NONE."""

import subprocess

import pytest
from shared_files import ROOT

SBATCH = """
tasks=1
while [[ $1 == -* ]]; do [[ $1 == --array=* ]] && tasks=${1##*-}; shift; done
for ((task = 1; task <= tasks; task++)); do echo "SLURM_ARRAY_TASK_ID=$task /bin/bash $*" >>queue; done
echo 1
"""
LAUNCHER = 'echo "$SLURM_EXPORT_ENV $*" >>launched'


def job(folder, *words):
    for name, text in {"sbatch": SBATCH, "mpiexec": LAUNCHER, "srun": LAUNCHER}.items():
        (folder / name).write_text(f"#!/bin/bash\n{text}")
        (folder / name).chmod(0o755)
    variables = [f"PATH={folder}", "SLURM_NTASKS=2", "SLURM_EXPORT_ENV=NONE"]
    subprocess.run(["env", "-i", *variables, *words], cwd=folder, check=True)


def test_the_studys_jobs_work_and_submit_no_more(tmp_path):
    (tmp_path / "study.sh").write_text((ROOT / "slurm/study.sh").read_text())
    job(tmp_path, "PARTS=2", "/bin/bash", "study.sh", "--quick")
    queued = (tmp_path / "queue").read_text()
    for line in queued.splitlines():
        job(tmp_path, *line.split())
    assert (tmp_path / "queue").read_text() == queued
    steps = [line.partition("--resume ")[2] for line in (tmp_path / "launched").read_text().splitlines()]
    assert steps == ["--part 1/2 --quick", "--part 2/2 --quick", "--gather --quick"]


@pytest.mark.parametrize("script", ["saa.sbatch", "saa-nodes.sbatch", "backtest.sbatch"])
def test_the_ranks_get_the_environment_that_the_script_loads(script, tmp_path):
    job(tmp_path, "/bin/bash", ROOT / "slurm" / script)
    assert (tmp_path / "launched").read_text().startswith("ALL ")
