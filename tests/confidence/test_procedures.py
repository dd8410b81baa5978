"""The procedures on a trader who can only buy or sell, beside the same steps done by hand in numpy."""

import numpy as np
import pytest
from small_plants import TRADER

from scenario_creators import vpp
from vpp_mpisppy.confidence import valuation
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.intervals import margin_of, two_sided
from vpp_mpisppy.confidence.procedures import certify, distinct
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.model import Model
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.readers.plant import parse_plant
from vpp_mpisppy.risk import CVaR, MeanCVaR
from vpp_mpisppy.uncertainty.paper_week import paper_week

SOURCE, BETA, ALPHA = paper_week(8), 0.1, 0.75
POSITIONS = (10, 0, -10)  # MW bought. The objective is positively homogeneous, so one of these is best.


def profits(position, sample):
    price = SOURCE.draw(sample, range(sample.size)).price
    return position * (price - (48 if position > 0 else 46)).sum(axis=1)


def objective(values, threshold=None):
    if threshold is None:
        tail = np.sort(values)[: len(values) // 4].mean()
    else:
        tail = threshold - np.maximum(threshold - values, 0).mean() / (1 - ALPHA)
    return (1 - BETA) * values.mean() + BETA * tail


def optimum(sample):
    return max(objective(profits(position, sample)) for position in POSITIONS)


def runner():
    keywords = {"plant": parse_plant(TRADER, "trader"), "source": SOURCE}
    return SaaRunner(Model(vpp, lambda _: keywords, num_scens=4), Team.alone())


@pytest.mark.parametrize("fixes_var", [True, False])
def test_both_procedures_step_by_step(fixes_var):
    design = Design(4, 12, 400, 3, 5, 8, 10, seed=3, fixes_var=fixes_var)
    found = certify(work := runner(), MeanCVaR.of(BETA, ALPHA), design)
    positions = [xhat[0] - xhat[1] for xhat in found.candidates]
    assert len(positions) > 1

    optima = [optimum(sample) for sample in design.optimisation()]
    assert found.optimum_bound.high == pytest.approx(two_sided(np.array(optima), 0.95).high)
    position = max(positions, key=lambda p: sum(objective(profits(p, s)) for s in design.selection()))
    assert positions[found.chosen] == position != 0

    survey = profits(position, design.threshold(0.95))
    threshold = np.quantile(survey, 1 - ALPHA, method="inverted_cdf") if fixes_var else None
    values = [objective(profits(position, sample), threshold) for sample in design.evaluation()]
    assert found.assessment.evaluation.objective(MeanCVaR.of(BETA, ALPHA))[:, 0] == pytest.approx(values)

    gaps = [optimum(sample) - objective(profits(position, sample), threshold) for sample in design.gap()]
    (gap,) = found.assessment.gaps
    assert gap.high == pytest.approx(np.mean(gaps) + margin_of(np.array(gaps), 0.95))
    # Only different plans are compared, and only the chosen one is valued afresh.
    assert work.pairs_valued == len(positions) * 3 * 400 + len(survey) + 5 * 400 + 10 * 8


def test_plans_valued_in_turns_get_the_same_values(monkeypatch):
    plans = [
        np.array([buy, sell, sell > 0], float) for buy, sell in ((10, 0), (0, 10), (3, 0), (0, 0), (0, 1))
    ]
    samples = Design(4, 2, 700, 2, 2, 4, 0).evaluation()
    at_once = runner().value(plans, samples, [CVaR(ALPHA)], "")
    monkeypatch.setattr(valuation, "_MOST_PROFITS", 1500)
    in_turns = runner().value(plans, samples, [CVaR(ALPHA)], "")
    assert np.array_equal(in_turns.cvar, at_once.cvar)
    assert in_turns.mean[1, 2] == pytest.approx(profits(3, samples[1]).mean())


def test_plans_that_differ_by_rounding_are_one():
    plans, found = distinct([np.array([1.0, 0.0]), np.array([2.0, 0.0]), np.array([1 + 1e-10, -1e-12])])
    assert (len(plans), found) == (2, [0, 1, 0])
