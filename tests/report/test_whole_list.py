"""Exact figures are not passed off as estimates from samples."""

import pytest
from in_process import command
from small_plants import write_plant, write_scenarios


@pytest.mark.parametrize("job", ["saa --worth", "frontier --betas 0 1"])
def test_a_list_that_is_solved_whole_speaks_of_no_samples(tmp_path, job):
    scenarios = write_scenarios(tmp_path / "s.csv", [40, 60], [0.2, 0.8])
    done = command(job, "--plant", write_plant(tmp_path), "--scenarios", scenarios, "--out", tmp_path / "out")
    for text in (" ".join(done.stdout.split()), (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert "the full list of 2 scenarios" in text
        assert [word for word in ("fresh", "95% confidence", "95% interval", "optima<") if word in text] == []
