import pytest
from hypothesis import given
from hypothesis import strategies as st

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.uncertainty.orders import parse_orders, spell


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("2,1,1", "(2,1,1)"),
        (" 2 1 1 ", "(2,1,1)"),
        ("ARIMA (2, 1, 1)", "(2,1,1)"),
        ("(1,0,1)(1,1,1)24(1,0,1)168", "(1,0,1)(1,1,1)24(1,0,1)168"),
        ("(1,0,1) (1,1,1)₂₄ (1,0,1)₁₆₈", "(1,0,1)(1,1,1)24(1,0,1)168"),
        ("(1,0,1)(1,1,1)(1,0,1)", "(1,0,1)(1,1,1)24(1,0,1)168"),
        ("SARIMAX(1, 0, 2)x(0, 1, 1, 12)", "(1,0,2)(0,1,1)12"),
        ("ARIMA(1,0,2)(0,1,1)[12]", "(1,0,2)(0,1,1)12"),
        ("(0,1,1)_168, (1,0,0)24", "(1,0,0)24(0,1,1)168"),
    ],
)
def test_usual_spellings(text, meaning):
    assert spell(parse_orders(text)) == meaning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (text, "cannot be read")
            for text in ("", "auto", "1,1", "1,-1,1", "1.5,0,1", "(1,0,1)(1,1", "211")
        ),
        ("1,0,1,1,1,1", "cannot be read"),
        ("(1,0,1)24(1,0,0)24", "same period twice"),
        ("24,0,0", "order above 8"),
        ("(1,2,1)(0,1,1)24", "differences"),
        ("(1,0,1)(1,0,1)0", "period outside"),
        ("(1,0,1)(1,0,1)8760", "period outside"),
        ("(1,0,0)" * 4, "no period for its part 4"),
    ],
)
def test_refusals_name_the_cause_and_give_an_example(text, cause):
    with pytest.raises(InputError, match=f'Data.arima=.*{cause}.*"2,1,1"'):
        parse_orders(text)


@given(st.lists(st.sampled_from(["(1,0,1)", "(0,1,2)", "24", "168", *"(), x01-"]), max_size=6).map("".join))
def test_any_text_is_refused_or_survives_being_spelt_out(text):
    try:
        orders = parse_orders(text)
    except InputError as refusal:
        assert repr(text) in str(refusal)
    else:
        assert parse_orders(spell(orders)) == orders
