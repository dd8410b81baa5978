import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from shared_files import shared

from vpp_mpisppy.uncertainty.wind import fit_wind_model


def ensemble(members=20, hours=48):
    return 7 * np.exp(0.05 * np.random.default_rng(1).standard_normal((members, hours)).cumsum(axis=1))


def speeds(model, count=4000):
    return model.paths(np.random.default_rng(2).standard_normal((count, model.dimensions)))


@pytest.mark.parametrize("tolerance", [0.01, 0.1, 0.3, 0.9])
def test_the_modes_are_the_fewest_eigenvectors_that_meet_the_tolerance(tolerance):
    members = ensemble()
    model = fit_wind_model(members, None, tolerance)
    logs = np.log(members)
    values, vectors = (part[..., ::-1] for part in np.linalg.eigh(np.cov(logs.T)))
    kept = next(r for r in range(48) if values[r:].sum() / values.sum() <= tolerance**2)
    assert model.facts["Modes kept"] == model.dimensions == kept
    assert model.mean == pytest.approx(logs.mean(axis=0))
    truncated = vectors[:, :kept] * values[:kept] @ vectors[:, :kept].T
    assert model.loadings.T @ model.loadings == pytest.approx(truncated)
    json.dumps(model.facts)


def test_the_order_of_the_members_does_not_change_the_modes():
    members = ensemble()
    forward, backward = (fit_wind_model(order, None, 0).loadings for order in (members, members[::-1]))
    assert forward == pytest.approx(backward, abs=1e-9)


def test_calm_hours_do_not_become_gales():
    members = ensemble()
    members[:3, 10:14] = 0
    drawn = speeds(fit_wind_model(members, None, 0.01))[:, 10:14]
    assert drawn.mean() == pytest.approx(members[:, 10:14].mean(), rel=0.05)
    assert np.quantile(drawn, 0.99) < 25


@pytest.mark.parametrize("count", [1, 5])
@pytest.mark.parametrize("member", [[0.0, 3.3, 12.0], [0.0, 0.0, 0.0]])
def test_identical_members_give_that_member(member, count, caplog):
    model = fit_wind_model(np.tile(member, (count, 1)), None, 0.01)
    assert speeds(model, 2) == pytest.approx(np.tile(member, (2, 1)))
    assert "certain" in caplog.text


@settings(max_examples=50)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(0, 40)))
def test_any_ensemble_gives_finite_speeds_of_at_least_zero(members):
    drawn = speeds(fit_wind_model(members, None, 0.01), 50)
    assert np.isfinite(drawn).all() and drawn.min() >= 0


@pytest.mark.parametrize("name", ["ensemble_2014-08-25.csv", "gefs_10m_2020-09-25.csv", "sotavento_2016.csv"])
def test_real_ensembles_keep_their_mean_spread_and_extremes(name):
    table = pd.read_csv(shared(f"data/wind/{name}"), index_col=0).interpolate().to_numpy()
    members = table[:168].T if table.shape[1] > 1 else table[: 52 * 168].reshape(52, 168)
    drawn = speeds(fit_wind_model(members, None, 0.01))
    assert drawn.mean() == pytest.approx(members.mean(), rel=0.01)
    assert drawn.std(axis=0) == pytest.approx(members.std(axis=0, ddof=1), rel=0.25)
    assert np.quantile(drawn, 0.999) < 1.25 * members.max()
