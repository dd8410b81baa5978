import datetime as dt
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_runs import numbers_in

from vpp_mpisppy.plant.display import runs_on
from vpp_mpisppy.report.charts import axes
from vpp_mpisppy.report.hours import hour_name
from vpp_mpisppy.results.week import PlannedWeek


def times_from(day, zone, count):
    start = dt.datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(dt.UTC)
    return [(start + dt.timedelta(hours=h)).astimezone(ZoneInfo(zone)).isoformat() for h in range(count)]


@given(st.lists(st.none() | st.floats(-1e12, 1e12), max_size=4))
def test_a_linear_axis_holds_its_values_and_its_labels_are_true(values):
    axis = axes.linear(values)
    assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values if value is not None)
    assert 2 <= len(axis.ticks) <= 9
    for tick in axis.ticks:
        assert axis.share(*numbers_in(tick.label)) == pytest.approx(axis.share(tick.value), abs=1e-6)


def test_a_logarithmic_axis_gives_each_power_the_same_room():
    axis = axes.logarithmic([0.03, None, 0, 70])
    assert [tick.label for tick in axis.ticks] == ["0.01", "0.1", "1", "10", "100"]
    assert [axis.share(tick.value) for tick in axis.ticks] == pytest.approx([0, 0.25, 0.5, 0.75, 1])


@pytest.mark.parametrize(
    ("day", "zone", "lengths"),
    [
        ("2024-03-30", "Europe/Madrid", [24, 23, 24, 24]),
        ("2024-10-26", "Europe/Madrid", [24, 25, 24, 24]),
        ("2024-09-07", "America/Santiago", [24, 23, 24, 24]),  # skips midnight
        ("2024-11-02", "America/Havana", [24, 25, 24, 24]),  # has midnight twice
    ],
)
def test_a_day_is_as_wide_as_it_is_long(day, zone, lengths):
    ticks = axes.timeline(times_from(day, zone, 110), 110).ticks
    assert [after.value - before.value for before, after in pairwise(ticks)] == lengths
    assert [tick.label for tick in ticks] == ["Sat", "Sun", "Mon", "Tue", "Wed"]


@given(st.integers(1, 1080), st.integers(0, 23))
def test_any_horizon_has_a_few_ticks_that_name_their_hour(count, first):
    times = times_from(f"2024-10-26 {first:02}:00", "Europe/Madrid", count)
    ticks = axes.timeline(times, count).ticks
    assert 1 <= len(ticks) <= 9
    for tick in ticks:
        time = dt.datetime.fromisoformat(times[tick.value])
        assert tick.label in (f"{time:%H:%M}", f"{time:%a}")


def test_the_repeated_hour_has_two_names():
    week = PlannedWeek(times=times_from("2024-10-27", "Europe/Madrid", 5))
    assert hour_name(week, 2) == "Sun 27 Oct 02:00 (UTC+02:00)"
    assert hour_name(week, 3) == "Sun 27 Oct 02:00 (UTC+01:00)"


def test_runs():
    assert runs_on([1, 0, 0, 1, 1]) == [range(1), range(3, 5)]
