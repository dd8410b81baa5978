import io
import logging
import sys
from types import SimpleNamespace

import pytest

from vpp_mpisppy.parallel import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        """The lines as they would look, after carriage returns have overwritten them."""
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for part in line.split("\r"):
                shown = part + shown[len(part) :]
            lines.append(shown.rstrip())
        return lines


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr("tqdm.std.time", lambda: clock.now)
    yield clock
    progress.disable()


def count(clock, tasks, seconds_each, skipped=0):
    with progress.counting("Replications", tasks, skipped) as counter:
        for _ in range(tasks - skipped):
            clock.now += seconds_each
            counter.update(1)


def test_silent_unless_enabled_on_the_first_rank_and_slow(clock, capsys, monkeypatch):
    progress.disable()
    count(clock, 10, 60)
    progress.enable()
    count(clock, 10, 0.1)
    monkeypatch.setenv("PMI_RANK", "1")
    monkeypatch.setenv("PMI_SIZE", "2")
    progress.enable()
    count(clock, 10, 60)
    assert capsys.readouterr() == ("", "")


def test_a_log_file_gets_few_lines_and_resumed_tasks_do_not_flatter_the_estimate(clock, capsys):
    progress.enable()
    count(clock, 1000, 1, skipped=900)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "Replications: 902/1000 after 2 s, about 98 s left"
    assert lines[-1] == "Replications: 1000/1000 after 100 s"
    assert len(lines) < 8


def test_a_long_solve_shows_its_status_and_inner_counts_stay_hidden(clock, capsys):
    progress.enable()
    with progress.counting("Solving", 1), progress.counting("Inner", 3):
        for iteration in range(1, 11):
            clock.now += 0.5
            progress.status(f"iteration {iteration}")
    assert capsys.readouterr().err == "Solving: 0/1 after 2 s (iteration 4)\n"


def test_a_terminal_gets_a_bar_that_log_lines_do_not_garble(clock, monkeypatch):
    terminal = Terminal()
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys, "stderr", terminal)
    progress.enable()
    with progress.counting("Replications", 4) as counter:
        clock.now += 10
        counter.update(1)
        assert terminal.screen()[0].endswith("1/4 [00:10, 00:30 left]")
        progress.LogHandler().handle(logging.makeLogRecord({"msg": "a note"}))
        clock.now += 10
        counter.update(1)
        assert "2/4" in terminal.screen()[1]
    assert terminal.screen() == ["a note", ""]
