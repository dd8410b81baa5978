import errno
import resource

import pytest
from in_process import command
from mpi_jobs import run

from vpp_mpisppy.errors import RunError
from vpp_mpisppy.memory import blaming_sizes, sizes_given
from vpp_mpisppy.options import Problem, Settings

LIMITED = """
import resource
from vpp_mpisppy.cli.main import limit_threads, main
limit_threads()
import vpp_mpisppy.jobs.solve
room = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + (450 << 20)
resource.setrlimit(resource.RLIMIT_AS, (room, room))
main("solve --hours 168 --num-scens 200000 --out out".split())
"""


def test_a_sample_that_is_too_large_is_one_line(tmp_path):
    done = run(None, "-c", LIMITED, cwd=tmp_path)
    line = "error: out of memory. Lower --num-scens or --hours, or give each rank more memory."
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, line)
    assert "Traceback" not in done.stderr


def test_python_gets_the_same_words_as_a_run_error_and_a_memory_error(tmp_path):
    script = LIMITED.rpartition("main(")[0] + (
        "from vpp_mpisppy import *\n"
        "try: run_solve(Problem(data=Data(hours=167)), Settings(num_scens=200_000))\n"
        "except MemoryError as error: print(isinstance(error, RunError), error)"
    )
    line = "True out of memory. Lower Settings.num_scens or Data.hours, or give each rank more memory."
    # MPI's own transport may print errors too, if it is the first to find no room.
    assert line in run(None, "-c", script, cwd=tmp_path).stdout.splitlines()


@pytest.mark.parametrize("cause", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate memory")])
def test_the_cause_is_found_inside_a_librarys_own_error(cause):
    cure = r"Lower Settings.num_scens or Settings.eval_scens, leave out Settings\(method='ef'\), or"
    sizes = sizes_given(Problem(), Settings(eval_scens=9, method="ef"))
    with pytest.raises(RunError, match=cure), blaming_sizes(sizes):
        try:
            raise cause
        except Exception as error:
            raise ValueError("the solver failed") from error


@pytest.mark.parametrize(("limit", "raised"), [(1 << 28, RunError), (resource.RLIM_INFINITY, ImportError)])
def test_a_library_that_cannot_be_mapped_is_blamed_only_on_a_limit_that_exists(limit, raised, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (limit, limit))
    with pytest.raises(raised), blaming_sizes([]):
        raise ImportError("libm.so: failed to map segment from shared object")


def test_a_limit_too_low_for_the_libraries_is_refused_before_they_load(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (350_000 << 10,) * 2)
    done = command("solve")
    assert (done.status, done.stderr.count("ulimit -v")) == (1, 1)
