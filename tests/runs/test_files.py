import errno
import os

import pytest
from mpi_jobs import succeed

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.runs.files import write_atomically


def test_text_is_utf8_and_replaces_the_file(tmp_path):
    write_atomically(tmp_path / "a", b"old")
    write_atomically(tmp_path / "a", "€\n")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"\xe2\x82\xac\n")]


def test_a_write_that_fails_half_way_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    script = """
import pathlib, resource
from vpp_mpisppy.errors import RunError
from vpp_mpisppy.runs.files import write_atomically
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
try:
    write_atomically(pathlib.Path("a"), "x" * 100_000)
except RunError as error:
    print(error)
"""
    assert succeed(None, "-c", script, cwd=tmp_path).stdout.startswith("cannot write a: File too large")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize(
    ("number", "kind", "cure"),
    [
        (errno.ENOSPC, RunError, "Free some space"),
        (errno.EDQUOT, RunError, "Free some space"),
        (errno.EROFS, InputError, "that you can write to"),
    ],
)
def test_the_error_gives_the_cure(number, kind, cure, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RunError, match=cure) as caught:
        write_atomically(tmp_path / "a", "text")
    assert caught.type is kind
    assert not list(tmp_path.iterdir())
