"""Importing or calling the library leaves its host as it was."""

import contextlib

import threadpoolctl
import troubled_newsvendor
from mpi_jobs import succeed

from vpp_mpisppy.parallel.host import library_call

SCRIPT = """
import logging, os, signal, sys, threading, warnings

def state():
    return {
        "environment": dict(os.environ),
        "hooks": (sys.excepthook, sys.unraisablehook, threading.excepthook, sys.stdout, sys.stderr),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": [
            (log.level, list(log.handlers), list(log.filters), log.propagate)
            for log in (logging.root, logging.getLogger("vpp_mpisppy"))
        ],
        "threads": (threading.enumerate(), sys.getswitchinterval()),
    }

def check(step):
    changed = {key: (before[key], now) for key, now in state().items() if now != before[key]}
    assert not changed, (step, changed)

before = state()
import scenario_creators.smps, scenario_creators.vpp
check("scenario_creators")
from vpp_mpisppy import *
check("import")
sizes = Settings(num_scens=4, replications=3, eval_scens=8, eval_batches=2, gap_batches=2)
run_saa(Problem(case=1, data=Data(hours=4)), sizes, Output(out="out"))
check("saa")
try:
    run_solve(Problem(plant="absent.toml"))
except InputError:
    check("refusal")
from mpisppy.utils.config import Config
MMWConfidenceIntervals(sys.argv[1], Config(), {"ROOT": [40]}, 2, batch_size=2, start=0).run()
check("MMW")
from mpisppy.spin_the_wheel import WheelSpinner
model = sys.modules["troubled_newsvendor"]
WheelSpinner(lshaped_hub(Config(), model.scenario_creator, None, ["scen0", "scen1"]), []).spin()
check("hub")

import numba, threadpoolctl
numba.set_num_threads(2)
pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
assert pools == {min(2, len(os.sched_getaffinity(0)))}
"""


def test_hooks_threads_and_environment_are_as_they_were(tmp_path, monkeypatch):
    for name in ("KMP_DUPLICATE_LIB_OK", "_RJEM_MALLOC_CONF"):  # other tests' imports set them
        monkeypatch.delenv(name, raising=False)
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "2")
    succeed(2, "-c", SCRIPT, troubled_newsvendor.__file__, cwd=tmp_path, env=threads)


def blas_threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}


def test_one_thread_until_the_last_of_overlapping_calls_has_ended():
    with library_call():
        pass  # This loads scipy's BLAS.
    with (
        threadpoolctl.threadpool_limits(2),
        contextlib.ExitStack() as first,
        contextlib.ExitStack() as second,
    ):
        first.enter_context(library_call())
        second.enter_context(library_call())
        first.close()
        assert blas_threads() == {1}
        second.close()
        assert blas_threads() == {2}
