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


def _process_tree(pid):
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listing.read_text().split()
    return [pid, *(descendant for child in children for descendant in _process_tree(int(child)))]


def kill(job):
    """kill -9 the launcher and every rank, as a node's failure would."""
    if job.poll() is None:
        for pid in reversed(_process_tree(job.pid)):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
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
        env=os.environ | (env or {}),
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
