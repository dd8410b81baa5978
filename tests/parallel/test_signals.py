import json
import os
import signal
import time

import pytest
import toy_command
from mpi_jobs import finish, saved_tasks, started, succeed, wait_until

from vpp_mpisppy.parallel.signals import stop_on_signals


@pytest.mark.parametrize("ranks", [None, 2])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_ranks_inside_long_calls_and_says_how_to_go_on(ranks, number, tmp_path):
    out = tmp_path / "out"
    with started(ranks, toy_command.__file__, out, 8, 5) as job:
        wait_until(lambda: len(saved_tasks(out)) == 5, job)
        job.send_signal(number)
        done = finish(job)
    assert done.returncode == 128 + number
    (line,) = done.stderr.splitlines()
    assert line.endswith(f"{out} (5 so far). To go on, run the same command with --resume")
    succeed(ranks, toy_command.__file__, out, 8)
    assert json.loads((out / "results.json").read_text()) == [toy_command.value(task) for task in range(8)]


def test_the_advice_is_given_though_rank_0_hears_of_the_signal_late(tmp_path):
    out = tmp_path / "out"
    with started(2, toy_command.__file__, out, 4, 2) as job:
        wait_until(lambda: len(saved_tasks(out)) == 2, job)
        process_of_task = dict(map(str.split, (tmp_path / "started.log").read_text().splitlines()))
        os.kill(int(process_of_task["1"]), signal.SIGTERM)
        time.sleep(1)
        os.kill(int(process_of_task["0"]), signal.SIGTERM)
        done = finish(job)
    assert (done.returncode, done.stderr.count("the same command with --resume")) == (143, 1)


def test_handlers_are_put_back():
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with stop_on_signals():
        assert signal.getsignal(signal.SIGTERM) != before[1]
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before
