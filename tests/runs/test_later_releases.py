"""A checkpoint must serve the releases that follow the one that wrote it."""

import json
import shutil
from pathlib import Path

import pytest
from in_process import SMALL, command, refusal, results_of
from mpi_jobs import saved_tasks

# What release 0.1.0 left of this command. If it no longer resumes, mend the reader and not the files.
STORED = Path(__file__).with_name("checkpoint-0.1.0")
STORED_COMMAND = (
    "saa --case 2 --hours 3 --num-scens 4 --replications 2 --eval-scens 10 --selection-batches 1 "
    "--eval-batches 2 --gap-batches 2"
)


def edit_identity(out, edit):
    path = out / "vpp-checkpoint/identity.json"
    edit(saved := json.loads(path.read_text()))
    path.write_text(json.dumps(saved))


def test_a_checkpoint_of_the_first_release_is_resumed_and_nothing_redone(tmp_path):
    shutil.copytree(STORED, tmp_path / "vpp-checkpoint")
    before = {path: path.read_bytes() for path in saved_tasks(tmp_path)}
    results_of(f"{STORED_COMMAND} --resume", tmp_path)
    assert before and {path: path.read_bytes() for path in saved_tasks(tmp_path)} == before


@pytest.mark.parametrize(
    ("line", "later_settings", "change", "difference"),
    [
        (
            f"saa {SMALL}",
            ["seed", "wind_tolerance", "worth", "gap_scens"],
            "--seed 3",
            "seed was 0 and is now 3",
        ),
        (
            "study --case 2 --hours 3 --beta 0 --num-scens 2 --replications 2 --gap-batches 0 --part 1/1",
            ["gap_scens", "rel_gap"],
            "--gap-scens 7",
            "gap_scens was [500, 5000] and is now [7]",
        ),
    ],
    ids=["saa", "study"],
)
def test_a_setting_that_the_checkpoint_lacks_had_its_default(
    line, later_settings, change, difference, tmp_path
):
    assert command(line, "--out", tmp_path).status == 0
    (out,) = (path.parent for path in tmp_path.rglob("vpp-checkpoint"))
    edit_identity(out, lambda saved: [saved["identity"].pop(name) for name in later_settings])
    assert difference in refusal(f"{line} {change} --resume --out", tmp_path)
    done = command(line, "--resume", "--out", tmp_path)
    assert done.status == 0 and "Resuming" in done.stderr and "other software" not in done.stderr


def test_another_release_is_named_and_its_further_fields_ignored(tmp_path):
    results_of(STORED_COMMAND, tmp_path)
    edit_identity(tmp_path, lambda saved: saved.update(more=1, versions=saved["versions"] | {"numpy": "1.0"}))
    done = command(STORED_COMMAND, "--resume", "--out", tmp_path)
    assert done.status == 0 and 'begun with other software: numpy was "1.0" and is now' in done.stderr
