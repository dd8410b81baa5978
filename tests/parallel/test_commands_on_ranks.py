"""The real commands under mpiexec."""

import random
import signal
import time

import pytest
import troubled_newsvendor
from mpi_jobs import (
    NO_DEADLINES,
    finish,
    kill,
    results_without_timings,
    run,
    saved_tasks,
    started,
    succeed,
    wait_until,
)
from solver_names import installed

# Samples large enough for the ranks of a sub-team to share them.
SIZES = "--num-scens 1100 --replications 6 --gap-batches 6 --eval-scens 2000 --eval-batches 6"
SAA = ["-m", "vpp_mpisppy.saa", "--case", "2", "--hours", "48", *SIZES.split()]
NEWSVENDOR = ["--module-name", troubled_newsvendor.__file__]


def outcome(ranks, command, out, **options):
    done = succeed(ranks, *command, "--out", out, **options)
    assert done.stdout.count(str(out)) == 1
    return results_without_timings(out)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return outcome(None, SAA, tmp_path_factory.mktemp("alone"))


# 13 is more than any stage has tasks. benchmarks/rank_memory.py makes the same check on 40.
@pytest.mark.parametrize("ranks", [2, 3, pytest.param(13, marks=pytest.mark.slow)])
def test_saa_gives_the_result_of_one_rank(ranks, unbroken, tmp_path):
    assert outcome(ranks, SAA, tmp_path) == unbroken


@pytest.mark.slow
def test_three_scenarios_on_1_2_and_8_ranks(tmp_path):
    command = ["-m", "vpp_mpisppy.solve", *NEWSVENDOR, "--num-scens", "3", "--beta", "0"]
    one, two, eight = (outcome(ranks, command, tmp_path / str(ranks)) for ranks in (1, 2, 8))
    assert one == two == eight
    # With equal costs of too many and too few, the best order is the median demand.
    demands = sorted(random.Random(f"scen{index}").uniform(20, 80) for index in range(3))
    assert one["xhat"]["order"] == pytest.approx(demands[1])


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["cold", "unwritable/cache"])
def test_ranks_start_together_without_compiled_kernels(cache, unbroken, tmp_path):
    (tmp_path / "unwritable").touch()  # Not even root can make a folder inside a file.
    env = {
        "NUMBA_CACHE_DIR": str(tmp_path / cache),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    assert outcome(2, SAA, tmp_path / "out", env=env) == unbroken
    assert any(tmp_path.rglob("*.nbi")) == (cache == "cold")


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["highs", "cplex"])
def test_500_small_solves_on_2_ranks(solver, tmp_path):
    sizes = "--num-scens 2 --replications 2 --gap-batches 498 --eval-scens 2 --eval-batches 2 --beta 0"
    command = ["-m", "vpp_mpisppy.saa", *NEWSVENDOR, *sizes.split(), "--solver-name", installed(solver)]
    assert len(outcome(2, command, tmp_path)["gap"]["batches"]) == 498


@pytest.mark.parametrize(
    ("trouble", "status", "cause"),
    [("raise", 1, "OverflowError: the model's own fault"), ("exit", 7, "rank 2 exited with status 7")],
)
def test_a_model_that_fails_on_one_rank_ends_the_job(trouble, status, cause, tmp_path):
    done = run(3, "-m", "vpp_mpisppy.saa", *NEWSVENDOR, env={"TROUBLE": trouble}, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count(cause)) == (status, "", 1)


@pytest.mark.parametrize(
    ("option", "status", "text"),
    [("--help", 0, "usage:"), ("--no-such-option", 2, "error:"), ("--plant=absent.toml", 2, "error:")],
)
def test_help_and_refusals_are_shown_once(option, status, text, tmp_path):
    done = run(3, "-m", "vpp_mpisppy.saa", option, cwd=tmp_path)
    assert (done.returncode, (done.stdout + done.stderr).count(text)) == (status, 1)
    assert not list(tmp_path.iterdir())


def stamps(out):
    return {path: path.stat().st_mtime_ns for path in saved_tasks(out)}


@pytest.mark.slow
def test_kills_at_random_moments_do_not_change_the_result(unbroken, tmp_path):
    chance = random.Random(40)
    command = [*SAA, "--out", tmp_path, "--resume"]
    saved = {}
    for ranks in (3, None, 2):
        goal = len(saved) + chance.randint(2, 9)
        with started(ranks, *command) as job:
            wait_until(lambda goal=goal: len(saved_tasks(tmp_path)) >= goal or job.poll() == 0, job)
            time.sleep(chance.uniform(0, 0.01))
            kill(job)
        assert saved.items() <= stamps(tmp_path).items(), "a finished task was done again"
        saved = stamps(tmp_path)
    succeed(2, *command)
    assert results_without_timings(tmp_path) == unbroken


def test_sigterm_names_the_folder_to_resume(unbroken, tmp_path):
    held_after_one_task = """
import time
from vpp_mpisppy.cli.main import run_command
from vpp_mpisppy.runs.checkpoint import Checkpoint
save = Checkpoint.save
Checkpoint.save = lambda *arguments: (save(*arguments), time.sleep(1e6))
run_command("saa")
"""
    with started(2, "-c", NO_DEADLINES + held_after_one_task, *SAA[2:], cwd=tmp_path) as job:
        wait_until(lambda: any(tmp_path.glob("*/*/*.task")), job)
        job.send_signal(signal.SIGTERM)
        stopped = finish(job)
    (out,) = tmp_path.iterdir()
    assert (stopped.returncode, stopped.stderr.count(f"--out {out.name} --resume")) == (143, 1)
    command = [*SAA, "--out", out, "--resume"]
    refused = run(2, *command, "--beta", "0.25")
    assert (refused.returncode, refused.stderr.count("beta was 0.5 and is now 0.25")) == (2, 1)
    succeed(None, *command)
    saved = stamps(out)
    succeed(None, *command)
    assert (stamps(out), results_without_timings(out)) == (saved, unbroken)
