import json
import random
import time

import toy_command
from mpi_jobs import kill, saved_tasks, started, succeed, wait_until

from vpp_mpisppy.runs.checkpoint import Checkpoint
from vpp_mpisppy.runs.identity import Identity

TASKS = 200


def test_kills_at_random_moments_lose_only_the_tasks_in_hand(tmp_path):
    chance = random.Random(6)
    out, log = tmp_path / "out", tmp_path / "started.log"
    for last in [False] * 10 + [True]:
        finished = set(Checkpoint(out, Identity({})).load(map(repr, range(TASKS))))
        assert len(finished) == len(saved_tasks(out)), "a task file is half written"
        log.write_text("")
        ranks = chance.choice([None, 2, 3, 5])
        if last:
            succeed(ranks, toy_command.__file__, out, TASKS)
        else:
            with started(ranks, toy_command.__file__, out, TASKS) as job:
                if chance.random() < 0.8:
                    goal = min(len(finished) + 1, TASKS)
                    wait_until(lambda goal=goal: len(saved_tasks(out)) >= goal, job)
                time.sleep(chance.uniform(0, 0.1))
                kill(job)
        assert not finished & {line.split()[0] for line in log.read_text().splitlines()}
    assert finished
    assert json.loads((out / "results.json").read_text()) == [toy_command.value(k) for k in range(TASKS)]
    assert not list(out.rglob(".*"))
