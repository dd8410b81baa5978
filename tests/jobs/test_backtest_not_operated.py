"""A backtest that skips the column `operated`."""

import pytest
from in_process import refusal, results_of
from report_runs import HISTORY

from vpp_mpisppy import Result

LINE = (
    f"backtest --case 1 --prices {HISTORY} --history {HISTORY} --history-weeks 3 --hours 30 --weeks 1 "
    "--num-scens 4 --eval-scens 16 --strategies plan daily"
)


def test_the_other_figures_stay_and_no_text_speaks_of_it(tmp_path):
    whole, short = results_of(LINE, tmp_path / "whole"), results_of(f"{LINE} --no-operated", tmp_path)
    assert all(row["operated"] for row in whole["weeks"])
    assert short["weeks"] == [row | {"operated": None} for row in whole["weeks"]]
    (found,), (plan, daily) = short["comparisons"], short["weeks"]
    assert found["column"] == "realised"
    assert found["mean"]["estimate"] == pytest.approx(daily["realised"] - plan["realised"])
    assert "Operated" in Result(whole).summary() and "operated" not in Result(short).summary().lower()
    assert "Operated" not in (tmp_path / "report.html").read_text()
    assert "operated was false and is now true" in refusal(f"{LINE} --resume --out", tmp_path)
