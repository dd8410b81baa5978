import errno
import fcntl
import os
import re
import shutil
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
import toy_command
from mpi_jobs import kill, saved_tasks, started, succeed, wait_until

from vpp_mpisppy.errors import InputError, RunError
from vpp_mpisppy.runs import lock
from vpp_mpisppy.runs.files import write_atomically
from vpp_mpisppy.runs.folder import RunFolder
from vpp_mpisppy.runs.identity import Identity

IDENTITY = {"seed": 1, "betas": (0, 0.5), "limit": float("inf"), "inputs": {"prices.csv": "abc"}}


def opened(out, command="saa", resume=False, overwrite=False, **changes):
    return RunFolder.open(out, command, Identity(IDENTITY | changes), resume=resume, overwrite=overwrite)


def leave_run(out, finished):
    with opened(out) as folder:
        folder.checkpoint.save("task", 1)
        if finished:
            write_atomically(out / "plan.csv", "plan")
            write_atomically(out / "results.json", "{}")
            folder.finish()


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def refusal(out, **options):
    """The message, after checking that the refusal changed nothing."""
    before = contents(out)
    with pytest.raises(InputError) as caught, opened(out, **options):
        pass
    assert contents(out) == before
    return str(caught.value)


@pytest.fixture(params=["flock", "no flock"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(lock, "_SECONDS_OF_PATIENCE", 0.05)
    if request.param == "no flock":
        monkeypatch.setattr(fcntl, "flock", unsupported)


def test_new_folders_never_clash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with opened(None) as first, opened(None) as second, opened(None) as third:
        assert len({first.path, second.path, third.path}) == 3
        assert all(path.name.startswith("vpp-saa-") for path in tmp_path.iterdir())


@pytest.mark.parametrize(("finished", "cure"), [(True, "overwrite=True"), (False, "resume=True")])
def test_earlier_work_is_kept_unless_the_user_says_otherwise(finished, cure, tmp_path):
    leave_run(tmp_path, finished)
    assert cure in refusal(tmp_path)
    for overwrite in (False, True):
        with opened(tmp_path, resume=True, overwrite=overwrite) as folder:
            assert folder.checkpoint.load(["task"]) == {"task": 1}
    with opened(tmp_path, overwrite=True) as folder:
        assert folder.checkpoint.load(["task"]) == {}
        assert not (tmp_path / "results.json").exists()


@pytest.mark.parametrize("finished", [True, False])
def test_each_difference_is_named(finished, tmp_path):
    leave_run(tmp_path, finished)
    message = refusal(tmp_path, command="gap", resume=True, seed=2, betas=[0, 1], inputs={"wind.csv": "d"})
    for difference in (
        'command was "saa" and is now "gap"',
        "seed was 1 and is now 2",
        "betas[1] was 0.5 and is now 1",
        'inputs.prices.csv was "abc" and is now not set',
        'inputs.wind.csv was not set and is now "d"',
    ):
        assert difference in message
    assert "limit" not in message
    with opened(tmp_path, resume=True, overwrite=True, seed=2) as folder:
        assert folder.checkpoint.count() == 0


@pytest.mark.parametrize(
    ("text", "cause"), [("", "damaged"), ("[]", "damaged"), ('{"format": 9, "identity": {}}', "format 9")]
)
def test_an_unreadable_identity_is_refused(text, cause, tmp_path):
    leave_run(tmp_path, finished=False)
    (tmp_path / "vpp-checkpoint/identity.json").write_text(text)
    assert cause in refusal(tmp_path, resume=True)


def test_a_finished_run_without_its_checkpoint_is_not_replaced_by_resume(tmp_path):
    leave_run(tmp_path, finished=True)
    shutil.rmtree(tmp_path / "vpp-checkpoint")
    assert "finished run" in refusal(tmp_path, resume=True)


def test_a_users_files_are_left_alone(tmp_path, caplog):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "scenarios.csv").write_text("mine")
    assert "scenarios.csv" in refusal(tmp_path, resume=True)
    with opened(tmp_path, overwrite=True) as folder:
        folder.finish()
    assert (tmp_path / "notes.txt").read_text() == (tmp_path / "scenarios.csv").read_text() == "mine"
    assert "not from this run: scenarios.csv" in caplog.text


def test_a_run_that_saved_nothing_leaves_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), opened(tmp_path / "out", resume=True):
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


def test_a_run_killed_before_saving_does_not_block_other_settings(tmp_path):
    out = tmp_path / "out"
    with started(None, toy_command.__file__, out, 1, 0) as job:
        wait_until((tmp_path / "started.log").exists, job)
    with opened(out) as folder:
        assert folder.path == out


def test_unusable_folders_are_refused_before_the_work(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for out in (tmp_path / "file", tmp_path / "file/below"):
        with pytest.raises(InputError, match=re.escape(str(out))), opened(out):
            pass
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=4096))
    with pytest.raises(RunError, match="is full"), opened(tmp_path / "out"):
        pass


def test_a_second_run_is_refused_until_the_first_is_dead(file_system, tmp_path):
    out = tmp_path / "out"
    with started(None, toy_command.__file__, out, 2, 1) as job:
        wait_until(lambda: saved_tasks(out), job)
        assert f"another run is writing to {out} (process {job.pid}" in refusal(out, overwrite=True)
        kill(job)
    with opened(out, overwrite=True):
        assert "another run" in refusal(out, overwrite=True)
    succeed(None, toy_command.__file__, out, 2)


@pytest.mark.parametrize("file_system", ["no flock"], indirect=True)
def test_without_flock_another_nodes_lock_lasts_while_it_is_refreshed(file_system, tmp_path):
    path = Path(tmp_path / ".vpp.lock")
    path.write_text(f"1 not-{socket.gethostname()} words of a later release")
    assert "another run" in refusal(tmp_path)
    os.utime(path, (0, 0))
    with opened(tmp_path):
        assert path.read_text().startswith(f"{os.getpid()} ")


@pytest.mark.parametrize("file_system", ["no flock"], indirect=True)
def test_without_flock_the_lock_holds_while_its_owner_signs_it(file_system, tmp_path, monkeypatch):
    write, rivals = os.write, []

    def write_after_a_rival(descriptor, data):
        rivals.append(lock._try_to_lock(tmp_path / ".vpp.lock"))
        return write(descriptor, data)

    monkeypatch.setattr(os, "write", write_after_a_rival)
    with opened(tmp_path):
        assert rivals == [None]
