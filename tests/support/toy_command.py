"""A command in miniature, wired like the real ones: toy_command.py OUT TASKS [STUCK_FROM]

Tasks from STUCK_FROM on sit in C code that no Python signal handler can interrupt.
"""

import contextlib
import hashlib
import json
import os
import random
import sys
import time
from pathlib import Path

from vpp_mpisppy.cli.flags import as_flags
from vpp_mpisppy.errors import spelling
from vpp_mpisppy.parallel import failure, launch, signals
from vpp_mpisppy.parallel.pool import run_tasks
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.runs.files import write_atomically
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity


def value(task):
    return random.Random(task).random()


def main(out, tasks, stuck_from):
    def work(task, group):
        if group.is_root:
            with (out.parent / "started.log").open("a") as record:
                print(task, os.getpid(), file=record)
        if task >= stuck_from:
            hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
        time.sleep(0.02 * value(task))
        return {"value": value(task), "padding": "x" * 100_000}

    launch.check_launch()
    team = Team.world()
    with contextlib.ExitStack() as stack:
        folder = None
        if team.is_root:
            folder = stack.enter_context(
                RunFolder.open(out, "toy", Identity({}), resume=True, overwrite=False)
            )
        results = run_tasks(team, range(tasks), work, label="Toys", store=folder and folder.checkpoint)
        if folder:
            write_atomically(out / "results.json", json.dumps([result["value"] for result in results]))
            folder.finish()


if __name__ == "__main__":
    failure._SECONDS_FOR_SIGNAL = failure._SECONDS_FOR_VERDICT = 1e3  # A slow rank 0 still gives the advice.
    with spelling(as_flags):
        try:
            with signals.stop_on_signals():
                main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[-1]))
        except BaseException as error:
            failure.end_job(error)
