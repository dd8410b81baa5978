import json
import pickle
import subprocess
import sys
from datetime import datetime
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.samples import Sample, Stream, batches
from vpp_mpisppy.uncertainty.gaussian import GaussianModel
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.paper_week import START, paper_week
from vpp_mpisppy.uncertainty.wind import fit_wind_model

WEEK = paper_week(168)
STORED = json.loads(files("vpp_mpisppy.uncertainty").joinpath("paper_week.json").read_text())


def whole(source, sample):
    return source.draw(sample, range(sample.size))


@settings(max_examples=40)
@given(st.integers(0, 2**31 - 400), st.slices(400), st.booleans())
def test_a_scenario_does_not_depend_on_the_rows_asked_for(start, part, sobol):
    sample, rows = Sample(start, 400, sobol), range(400)[part]
    rows = rows if rows.step > 0 else rows[::-1]
    expected, drawn = whole(WEEK, sample), WEEK.draw(sample, rows)
    assert np.array_equal(drawn.price, expected.price[list(rows)])
    assert np.array_equal(drawn["wind_speed_ms"], expected["wind_speed_ms"][list(rows)])
    assert drawn.price.flags.c_contiguous and drawn["wind_speed_ms"].flags.c_contiguous


def test_an_independent_scenario_depends_on_its_number_alone():
    among_many = whole(WEEK, Sample(1000, 300)).price
    assert np.array_equal(whole(paper_week(168), Sample(1217, 1)).price[0], among_many[217])
    assert len(np.unique(among_many[:, 0])) == 300


@pytest.mark.parametrize("sobol", [False, True])
def test_prices_are_the_same_without_wind_and_after_pickling(sobol):
    sample = Sample(5, 200, sobol)
    expected = whole(WEEK, sample).price
    without_wind = whole(ModelledScenarios(WEEK.price, None), sample)
    assert list(without_wind.series) == ["price"]
    assert np.array_equal(without_wind.price, expected)
    assert np.array_equal(whole(pickle.loads(pickle.dumps(WEEK)), sample).price, expected)


def test_changing_a_draw_does_not_change_the_next():
    whole(WEEK, Sample(0, 128)).price[:] = 0
    assert whole(WEEK, Sample(0, 128)).price.min() > 0


def test_rows_beyond_the_sample_are_refused():
    with pytest.raises(IndexError):
        WEEK.draw(Sample(0, 10), range(11))


@pytest.mark.parametrize("sobol", [False, True])
def test_the_paper_week_has_the_stored_distribution(sobol):
    drawn = whole(WEEK, Sample(9, 16384, sobol))
    logs = np.log(np.hstack([drawn.price, drawn["wind_speed_ms"]]))
    response, modes = STORED["price"]["log_response"], np.array(STORED["wind_speed"]["log_modes"])
    effects = np.array([[0.0] * hour + response[: 168 - hour] for hour in range(168)])
    covariance = np.zeros((336, 336))
    covariance[:168, :168], covariance[168:, 168:] = effects.T @ effects, modes.T @ modes
    mean = STORED["price"]["log_mean"] + STORED["wind_speed"]["log_mean"]
    spread = np.sqrt(np.diag(covariance))
    standard_error = 1 / np.sqrt(len(logs))
    assert np.abs((logs.mean(axis=0) - mean) / spread).max() < 4.5 * standard_error
    assert np.abs((np.cov(logs.T) - covariance) / np.outer(spread, spread)).max() < 6 * standard_error
    weekly = drawn.price.mean(axis=1)
    assert (weekly.mean(), weekly.std()) == pytest.approx((56.9, 13.7), abs=0.4)


def test_sobol_points_cut_the_spread_of_a_sample_mean_and_keep_its_value():
    def means(sobol):
        draws = [whole(WEEK, sample) for sample in batches(1, Stream.GAP, 512, 40, sobol=sobol)]
        power = [600 + 21 * np.clip((draw["wind_speed_ms"] - 3) / 9, 0, 1) for draw in draws]
        return np.array([np.mean(mw * draw.price) for mw, draw in zip(power, draws, strict=True)])

    independent, even = means(False), means(True)
    assert 0 < 15 * even.std() < independent.std()
    assert abs(even.mean() - independent.mean()) < 4 * independent.std() / np.sqrt(40)


@pytest.mark.parametrize("sobol", [False, True])
def test_models_without_any_spread_can_be_drawn(sobol):
    price = GaussianModel(np.log([30.0, 40.0]), np.zeros((2, 2)), np.exp)
    source = ModelledScenarios(price, fit_wind_model(np.full((3, 2), 7.0), 10.0, 0.01))
    drawn = whole(source, Sample(0, 3, sobol))
    assert drawn.price == pytest.approx(np.tile([30, 40], (3, 1)))
    assert drawn["wind_speed_ms"] == pytest.approx(np.full((3, 2), 7))
    assert drawn.wind_height_m == 10


@pytest.mark.parametrize("hours", [1, 24])
def test_a_short_horizon_is_the_start_of_the_week(hours):
    short = paper_week(hours)
    normals = np.random.default_rng(0).standard_normal((4, 168))
    assert short.price.paths(normals[:, :hours]) == pytest.approx(WEEK.price.paths(normals)[:, :hours])
    assert (short.price.dimensions, short.wind.dimensions) == (hours, 30)
    assert whole(short, Sample(0, 5, sobol=True))["wind_speed_ms"].shape == (5, hours)


def test_the_paper_week_starts_when_its_file_says_and_ends_after_168_hours():
    assert datetime.fromisoformat(STORED["start"]) == START
    with pytest.raises(InputError, match="has 168 hours"):
        paper_week(169)


def test_drawing_the_paper_week_imports_no_slow_library():
    code = (
        "import sys, vpp_mpisppy.uncertainty.given, vpp_mpisppy.uncertainty.paper_week as week\n"
        "from vpp_mpisppy.samples import Sample\n"
        "week.paper_week(168).draw(Sample(0, 1), range(1))\n"
        "print(*{'pandas', 'scipy.stats', 'statsmodels'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120).strip() == ""
