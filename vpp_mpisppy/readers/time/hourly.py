"""From values at any instants, in any order, to one value an hour."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from vpp_mpisppy.arrays import Floats, Ints
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.tables.stamps import HOUR, Place
from vpp_mpisppy.readers.time.clock import show


@dataclass(frozen=True)
class Hourly:
    """The hours that have values, in order."""

    hours: Ints
    means: Floats
    counts: Ints  # of the values in each mean


def distinct_rows(
    instants: Ints, values: Floats, place: Place, zone: dt.tzinfo, what: str, option: str
) -> Ints:
    """One row for each instant, in time order. An instant may come twice only with the same value."""
    order = np.argsort(instants, kind="stable")
    repeats = np.diff(instants[order]) == 0
    clashes = repeats & ~np.isclose(values[order][1:], values[order][:-1], rtol=1e-9, atol=1e-9)
    if clashes.any():
        one, other = (int(row) for row in order[clashes.argmax() :][:2])
        raise InputError(
            f"The hour {show(instants[one], zone)} comes twice, with two {what}: {values[one]:g} "
            f"({place(one)}) and {values[other]:g} ({place(other)}). Keep one, or one series if there are "
            f"several. If the clocks went back then, give the right {option}."
        )
    return order[np.append(True, ~repeats)[: len(order)]]


def hourly_means(instants: Ints, values: Floats, on_the_hour: int) -> Hourly:
    """Means over the hours of the grid through the instant `on_the_hour`."""
    starts = instants - (instants - on_the_hour) % HOUR
    hours, hour_of, counts = np.unique(starts, return_inverse=True, return_counts=True)
    return Hourly(hours, np.bincount(hour_of, values) / counts, counts)


def usual_step(instants: Ints) -> int:
    """The commonest distance between sorted instants, in seconds."""
    steps, counts = np.unique(np.diff(instants), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else HOUR


def gap_hours(known: Ints, wanted: Ints) -> Floats:
    """The hours between the known instants around each wanted one: 0 if known, infinite if outside."""
    padded = np.concatenate([[-np.inf], known, [np.inf]])
    after, before = np.searchsorted(padded, wanted, "left"), np.searchsorted(padded, wanted, "right") - 1
    return (padded[after] - padded[before]) / HOUR
