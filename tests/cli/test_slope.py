"""--slope, from the command line to `Data` and the record of a run."""

import pickle

import pytest
from in_process import refusal, results_of
from report_runs import HISTORY

from scenario_creators import vpp
from vpp_mpisppy import Data, InputError
from vpp_mpisppy.quiet_mpisppy import config

LINE = f"solve --hours 3 --num-scens 4 --history-weeks 3 --prices {HISTORY} --history {HISTORY}"


def test_data_with_slopes_is_a_value():
    data = Data(slopes=(given := {"gas": 2, "coal": 1}))
    given["gas"] = 3
    assert len({data, Data(slopes={"coal": 1.0, "gas": 2.0}), pickle.loads(pickle.dumps(data))}) == 1
    assert data != Data(slopes=given) and Data(slopes={}) == Data()


@pytest.mark.parametrize("slopes", ["gas=1", {"gas": "1"}, {"gas": True}, {1: 1}, [("gas", 1)]])
def test_slopes_of_another_type_are_refused(slopes):
    with pytest.raises(InputError, match="Give a number for each series"):
        Data(slopes=slopes)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve --slope wind_mw=-1", "--slope has no effect without --prices"),
        (f"{LINE} --slope 1.8", "as in gas=1.8"),
        (f"{LINE} --slope wind_mw=1,8", "as in gas=1.8"),
        (f"{LINE} --slope wind_mw=nan", "--slope for wind_mw is nan"),
        (f"{LINE} --slope gas=1", "Name one of wind_mw"),
        (f"{LINE} --slope wind_mw=-1 --slope wind_mw=-2", "twice"),
    ],
)
def test_refusals(line, message, tmp_path):
    assert message in refusal(line, "--out", tmp_path)


def test_it_is_recorded_and_a_run_resumes_only_with_the_same(tmp_path):
    assert results_of(f"{LINE} --slope wind_mw=-0.5", tmp_path)["settings"]["slopes"] == {"wind_mw": -0.5}
    assert "slopes.wind_mw was -0.5" in refusal(f"{LINE} --slope wind_mw=-1 --resume --out", tmp_path)


def test_the_model_module_takes_it_repeatedly(monkeypatch):
    vpp.inparser_adder(cfg := config.Config())
    words = f"vpp --prices {HISTORY} --history {HISTORY} --slope gas=1 --slope wind_mw=-1"
    monkeypatch.setattr("sys.argv", words.split())
    cfg.parse_command_line("vpp")
    with pytest.raises(InputError, match="--slope names 'gas'"):
        vpp.kw_creator(cfg)
