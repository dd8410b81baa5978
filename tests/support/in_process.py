"""Runs a command in this process, which spares the imports."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

from vpp_mpisppy.cli.main import main

SMALL = (
    "--hours 12 --num-scens 20 --replications 3 --eval-scens 200 --selection-batches 1 --eval-batches 3 "
    "--gap-batches 3"
)


@dataclass
class Done:
    status: int
    stdout: str
    stderr: str


def command(line, *further):
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        try:
            main([*line.split(), *map(str, further)])
        except SystemExit as ending:
            status = ending.code
    return Done(status, stdout.getvalue(), stderr.getvalue())


def results_of(line, out, *further):
    done = command(line, *further, "--out", out)
    assert done.status == 0, done.stderr
    return json.loads(Path(out, "results.json").read_text())


def refusal(line, *further):
    done = command(line, *further)
    assert (done.status, done.stdout) == (2, ""), done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr
