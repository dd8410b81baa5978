"""The job scripts, unchanged but for their size, on a real one-node Slurm."""

import fcntl
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from mpi_jobs import PATIENCE, own_environment, results_without_timings, saved_tasks, succeed
from shared_files import ROOT, shared

OPTIONS = ["--hours", "24", "--num-scens", "20", "--eval-scens", "200"]


class Cluster:
    def __init__(self, configuration):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.env = own_environment() | {"SLURM_CONF": configuration, "PATH": path}

    def run(self, *command, cwd=None, check=True, **env):
        done = subprocess.run(
            command, env=self.env | env, cwd=cwd, capture_output=True, text=True, timeout=PATIENCE
        )
        assert not (check and done.returncode), done.stderr
        return done

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def is_idle(self):
        return not self.run("squeue", "--noheader").stdout

    def logs_when_done(self, folder):
        self.wait_until(self.is_idle)
        return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    tool = shared("tools/one-node-slurm")
    if missing := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]:
        pytest.skip(f"Slurm is not installed: {', '.join(missing)}")
    if os.geteuid() != 0:
        pytest.skip("only root can start a Slurm cluster")
    # The cluster lasts until its command's input is closed.
    command = [tool, "sh", "-c", 'echo "$SLURM_CONF"; cat']
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (tmp_path_factory.getbasetemp().parent / "slurm.lock").open("w") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)  # The clusters of two xdist workers could draw the same ports.
        with subprocess.Popen(command, env=own_environment(), **pipes) as process:
            configuration = process.stdout.readline().strip()
            assert configuration, "Slurm did not start"
            # MPICH names its shared memory after the job's number, which no earlier cluster may have used.
            with Path(configuration).open("a") as file:
                print(f"FirstJobId={1 + secrets.randbelow(60_000_000)}", file=file)
            cluster = Cluster(configuration)
            cluster.run("scontrol", "reconfigure")
            yield cluster


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    succeed(None, "-m", "vpp_mpisppy.saa", *OPTIONS, "--out", out)
    return results_without_timings(out)


SCRIPTS = {"saa.sbatch": ["--ntasks=2"], "saa-nodes.sbatch": ["--nodes=1", "--ntasks-per-node=2"]}


def submit(cluster, script, folder, *options):
    command = ["sbatch", "--parsable", *SCRIPTS[script], ROOT / "slurm" / script, *options]
    return cluster.run(*command, cwd=folder).stdout.strip()


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_gives_the_result_of_one_rank(script, cluster, alone, tmp_path):
    submit(cluster, script, tmp_path, *OPTIONS)
    logs = cluster.logs_when_done(tmp_path)
    assert logs.count("saa-run") == 1, logs
    assert results_without_timings(tmp_path / "saa-run") == alone


@pytest.mark.parametrize(("script", "target"), [("saa.sbatch", ["--batch"]), ("saa-nodes.sbatch", [])])
def test_the_warning_before_the_time_limit_reaches_the_ranks(script, target, cluster, tmp_path):
    job = submit(cluster, script, tmp_path, *OPTIONS, "--replications", "5000")
    cluster.wait_until(lambda: saved_tasks(tmp_path / "saa-run") or cluster.is_idle())
    cluster.run("scancel", "--signal=TERM", *target, job)  # As the script's --signal line does.
    assert cluster.logs_when_done(tmp_path).count("the same command with --resume") == 1


def test_a_plain_srun_is_refused_with_the_cure(cluster, tmp_path):
    done = cluster.run("srun", "--ntasks=3", "python", "-m", "vpp_mpisppy.saa", cwd=tmp_path, check=False)
    assert (done.returncode, done.stderr.count("srun --mpi=pmi2")) == (2, 1)
    assert not list(tmp_path.iterdir())


def test_a_script_under_a_plain_srun_is_refused_too(cluster, tmp_path):
    script = "from vpp_mpisppy import *; run_solve(Problem(case=1), Settings(), Output(out='out'))"
    done = cluster.run("srun", "--ntasks=2", "python", "-c", script, cwd=tmp_path, check=False)
    assert done.returncode == 1 and "srun --mpi=pmi2" in done.stderr
    assert not list(tmp_path.iterdir())


def test_one_process_may_run_in_a_40_task_job(cluster, alone, tmp_path):
    command = f"python -m vpp_mpisppy.saa --out out {' '.join(OPTIONS)}"
    cluster.run("sbatch", "--ntasks=40", "--wrap", command, cwd=tmp_path)
    assert "error" not in cluster.logs_when_done(tmp_path)
    assert results_without_timings(tmp_path / "out") == alone


def test_the_study_as_an_array_equals_the_study_in_one_piece(cluster, tmp_path):
    options = ["--quick", "--case", "2", "--hours", "24", "--beta", "0.5", "--num-scens", "10", "20"]
    script = tmp_path / "study.sh"
    script.write_text((ROOT / "slurm/study.sh").read_text().replace("--ntasks=40", "--ntasks=2"))
    cluster.run("bash", script, *options, cwd=tmp_path, PARTS="2")
    succeed(None, "-m", "vpp_mpisppy.study", *options, "--out", tmp_path / "whole")
    logs = cluster.logs_when_done(tmp_path)
    out = tmp_path / "study-run"
    assert (out / "results.json").exists(), logs
    assert results_without_timings(out) == results_without_timings(tmp_path / "whole")
    in_parts = [{path.name for path in saved_tasks(out / f"part-{part}")} for part in (1, 2)]
    assert all(in_parts)
    assert not set.union(*in_parts) & {path.name for path in saved_tasks(out)}, "the gathering redid work"
