from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.samples import Stream, batches


@given(st.integers(0, 2**63), st.integers(1, 5000), st.integers(1, 30_000), st.integers(2, 30))
def test_no_two_samples_of_a_run_share_a_scenario(seed, num_scens, eval_scens, count):
    design, samples = Design(num_scens, count, eval_scens, count, count, num_scens, count, seed), []
    for _ in range(4):
        samples += design.optimisation() + design.gap() + design.selection() + design.evaluation()
        samples += [design.threshold(0.95), design.pilot()]
        design = design.next_round()
    samples += [*design.foresight(0.9), design.illustration()]
    ordered = sorted(samples, key=lambda sample: sample.start)
    assert all(a.start + a.size <= b.start for a, b in pairwise(ordered))
    assert ordered[-1].start + ordered[-1].size <= 2**31


def test_two_hundred_seeds_lie_far_apart():
    starts = sorted(batches(seed, Stream.EVALUATION, 1, 1)[0].start for seed in range(200))
    assert min(b - a for a, b in pairwise(starts)) > 400_000


def test_the_default_seed_begins_at_the_first_scenario():
    assert batches(0, Stream.OPTIMISATION, 3, 1)[0].start == 0


def test_a_stream_that_would_run_into_the_next_is_refused():
    with pytest.raises(InputError, match="fewer or smaller batches"):
        batches(0, Stream.EVALUATION, 5_000_000, 30)
