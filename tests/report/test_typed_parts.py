"""The parts of a result have attributes, and are still the dicts of results.json."""

import json
import math
import pickle

import pytest
from report_runs import results_of

from vpp_mpisppy import Result, SaaResult
from vpp_mpisppy.results.entries import Trace


@pytest.mark.parametrize(
    ("field", "key"),
    [("settings", "settings"), ("week", "week"), ("fans", "bands"), ("evaluation", "evaluation")],
)
def test_a_part_is_its_dict(field, key):
    stored = results_of("saa")
    result = pickle.loads(pickle.dumps(Result(stored)))
    assert isinstance(result, SaaResult) and isinstance(part := getattr(result, field), dict)
    assert part == stored[key] == json.loads(json.dumps(part))


def test_a_key_that_an_earlier_release_lacks_has_a_default_and_is_not_added():
    stored = results_of("saa")
    del stored["week"]["step_minutes"], stored["plan_rows"], stored["replications"][0]["stop"]
    result = Result(stored)
    assert result.week.step_minutes == 60 and "step_minutes" not in result.week
    assert result.solves[0].stop is None and "The decision" in result.page()


def test_a_new_trace_keeps_its_infinities():
    assert Trace.of([1.0], [-math.inf], [math.inf])["bound"] == [math.inf]


def test_a_solve_says_why_it_stopped():
    assert [results_of(name)["stop"] for name in ("solve", "limit")] == ["gap_closed", "iteration_limit"]


def test_a_page_made_from_python_names_fields():
    page = Result(results_of("saa")).page()
    assert "<code>Data.prices</code>" in page and "<code>Settings(beta=0)</code>" in page
