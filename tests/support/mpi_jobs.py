"""Real jobs under mpiexec, which never outlive their test."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
# A guard against hangs, not a measure of speed.
PATIENCE = 240
# For a job's script. Its deadlines are for ranks that never answer, and must not pass while one is only slow.
NO_DEADLINES = """
from vpp_mpisppy.parallel import failure
failure._SECONDS_FOR_START = failure._SECONDS_FOR_SIGNAL = failure._SECONDS_FOR_VERDICT = 1e3
"""


def own_environment():
    """Without the variables of a Slurm job in which the tests themselves may run."""
    foreign = ("SLURM_", "SBATCH_", "SRUN_", "PMI_", "PMIX_", "OMPI_COMM_")
    return {name: value for name, value in os.environ.items() if not name.startswith(foreign)}


def _of_each_thread(pid, name):
    texts = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                texts.append((thread / name).read_text())
    return texts


def _signal_and_wait(pid, number, states):
    with suppress(ProcessLookupError):
        os.kill(pid, number)
    while any(stat.rpartition(")")[2].split()[0] not in states for stat in _of_each_thread(pid, "stat")):
        time.sleep(0.001)


def _stop_tree(pid):
    """A process that has been stopped starts no child behind our back."""
    _signal_and_wait(pid, signal.SIGSTOP, "TtZX")
    children = " ".join(_of_each_thread(pid, "children")).split()
    return [*(descendant for child in children for descendant in _stop_tree(int(child))), pid]


def kill(job):
    """kill -9 the launcher and every rank, as a node's failure would. None holds a lock afterwards."""
    if job.poll() is None:
        for pid in _stop_tree(job.pid):
            _signal_and_wait(pid, signal.SIGKILL, "ZX")
    job.wait()


@contextmanager
def started(ranks, *arguments, env=None, cwd=None):
    """Run `python ARGUMENTS` on `ranks` ranks, or with no launcher if that is None."""
    launcher = [] if ranks is None else [MPIEXEC, "-n", str(ranks)]
    with subprocess.Popen(
        [*launcher, sys.executable, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=own_environment() | (env or {}),
        cwd=cwd,
    ) as job:
        try:
            yield job
        finally:
            kill(job)


def finish(job):
    stdout, stderr = job.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(job.args, job.returncode, stdout, stderr)


def run(ranks, *arguments, **options):
    with started(ranks, *arguments, **options) as job:
        return finish(job)


def succeed(ranks, *arguments, **options):
    done = run(ranks, *arguments, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def wait_until(condition, job):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert job.poll() is None or condition(), job.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.002)


def saved_tasks(out):
    return sorted(Path(out).glob("vpp-checkpoint/*.task"))


def _is_timing(name):
    return "seconds" in name or name == "warm_ratio"


def _without_timings(fields):
    if isinstance(fields.get("rows"), list) and "columns" in fields:
        rows = [dict(zip(fields["columns"], row, strict=True)) for row in fields["rows"]]
        fields["rows"] = list(map(_without_timings, rows))
    return {key: value for key, value in fields.items() if not _is_timing(key)}


def results_without_timings(out):
    return json.loads((Path(out) / "results.json").read_text(), object_hook=_without_timings)
