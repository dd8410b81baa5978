"""docs/results.md names every key that a run writes."""

import re
from pathlib import Path

import pytest
from report_runs import NAMES, results_of

# Their own keys are users' names, labels or options, or are documented with the study or the plant.
OPEN_ENDED = {
    "xhat",
    "price_fit",
    "wind_fit",
    "series_fits",
    "settings",
    "versions",
    "plant",
    "cells",
    "tables",
}


def keys_in(value):
    if isinstance(value, list):
        return set().union(*map(keys_in, value))
    if isinstance(value, dict):
        return set(value).union(*(keys_in(item) for key, item in value.items() if key not in OPEN_ENDED))
    return set()


@pytest.mark.parametrize("name", NAMES)
def test_every_key_is_documented(name):
    pages = ("results.md", *["backtest.md"] * (name == "backtest"))
    manual = "".join(
        (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8") for page in pages
    )
    assert keys_in(results_of(name)) - set(re.findall(r"`(\w+)`", manual)) == set()
