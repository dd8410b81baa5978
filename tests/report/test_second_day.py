"""What is signed or sold is told as such, and is not offered again."""

import pytest
from small_plants import write_scenarios

from vpp_mpisppy import Battery, Contract, Data, Plant, Problem, Reserve, Settings, run_solve

LEVELS = {"energy_mwh": 40, "initial_mwh": 20, "final_mwh": 20}
BATTERY = Battery(name="b", power_mw=10, charge_efficiency=1, discharge_efficiency=1, **LEVELS)
RESERVE = Reserve(asset="b", direction="up", block_h=2, max_mw=4, prices=[50])
SALE = Contract(block_mw=10, buy_prices=[], sell_prices=[99])


def solved(folder, plant, hours, **data):
    weeks = write_scenarios(folder / "s.csv", [[40] * hours])
    return run_solve(Problem(plant=plant, data=Data(scenarios=weeks, **data)), Settings(beta=0))


def texts(result):
    return " ".join(result.summary().split()), result.page()


def test_the_second_day(tmp_path):
    first = solved(tmp_path, Plant([BATTERY, RESERVE, SALE]), 8, known_hours=2)
    assert "Already" not in first.summary()
    (plant := tmp_path / "next_plant.toml").write_text(first.next_plant)
    for text in texts(second := solved(tmp_path, plant, 6)):
        assert "There is nothing left to decide ahead." in text
        assert "Already signed: a sale of 10 MW at 99, in every hour." in text
        assert "Already sold: 4 MW of upward reserve on b, in every block." in text
        assert "Sign no" not in text and "Sell " not in text
    assert second.page().count("(already sold)") == 3


@pytest.mark.parametrize(
    ("price", "advice"),
    [
        (50, "Sell 4 MW of upward reserve on b, in every block still on offer."),
        (-1, "Sell no further upward reserve on b."),
    ],
)
def test_what_is_still_on_offer_is_told_apart(tmp_path, price, advice):
    reserve = RESERVE.changed(sold_mw=[1, 0], prices=[price])
    bought = SALE.changed(sell_prices=[1], signed_mw=-3, signed_price=45)
    for text in texts(solved(tmp_path, Plant([BATTERY, reserve, bought]), 8)):
        assert advice in text and "Sign no further contract." in text
        assert "Already signed: a purchase of 3 MW at 45" in text
        assert "Already sold: 1 MW of upward reserve on b, in 1 of the 4 blocks." in text
