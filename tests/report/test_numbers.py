import pytest
from hypothesis import given
from hypothesis import strategies as st
from report_runs import numbers_in

from vpp_mpisppy.confidence.intervals import Interval
from vpp_mpisppy.text.numbers import amount, plain, rounded_up, shorten, with_margin

sizes = st.floats(1e-4, 1e12)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (9.87, "9.87"),
        (3_190_900.4, "3,190,900"),
        (100.0, "100"),
        (-1e-13, "0"),
        (-0.0123, "-0.0123"),
        (None, "n/a"),
        (float("-inf"), "n/a"),
    ],
)
def test_amounts(value, text):
    assert amount(value) == text


@given(sizes)
def test_rounding_never_tightens_a_bound(value):
    (shown,) = numbers_in(rounded_up(value))
    assert value * (1 - 1e-11) <= shown <= value * 1.0101


@given(sizes, st.floats(1e-4, 10), st.sampled_from([-1, 1]))
def test_an_interval_keeps_its_estimate_and_its_width(size, share, sign):
    estimate, margin = sign * size, share * size
    shown = numbers_in(with_margin(Interval(estimate, estimate - margin, estimate + margin)))
    assert shown[0] == pytest.approx(estimate, abs=0.06 * margin)
    assert shown[1] == pytest.approx(margin, rel=0.06)


@given(st.text(st.characters(max_codepoint=0x2100) | st.characters(categories=["Cs"])))
def test_plain_text_is_one_line_that_can_be_written(text):
    assert len(plain(text).splitlines()) <= 1
    assert not set(plain(text).encode().decode()) & set("\x00\x07\x08\x1b\x9b\u202e")


def test_shortened_names_keep_their_ends():
    assert shorten("DevotedAcreage[SUGAR_BEETS0]", 18) == "DevotedAc...EETS0]"
