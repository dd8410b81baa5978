import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from input_files import warnings_in, write

from vpp_mpisppy.data_options import Data
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.quantities import FUEL_PRICE, OTHER, POWER, RESERVE_PRICE
from vpp_mpisppy.readers.scenarios import read_scenarios

HEADER = "scenario,hour,price,wind_mw"


def read(tmp_path, lines, needs_wind=True, **options):
    return read_scenarios(write(tmp_path, lines), {"wind_mw": POWER} if needs_wind else {}, Data(**options))


def weighted(*probabilities):
    rows = [f"s{n},{hour},10,1,{p}" for n, p in enumerate(probabilities) for hour in (1, 2)]
    return [HEADER + ",probability", *rows]


@settings(max_examples=60)
@given(
    count=st.integers(1, 12),
    hours=st.integers(1, 5),
    prefix=st.sampled_from(["", "s", "week "]),
    columns=st.permutations(range(5)),
    european=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_any_order_of_rows_and_columns_gives_the_same_arrays(
    tmp_path, count, hours, prefix, columns, european, seed
):
    random = np.random.default_rng(seed)
    price, wind = random.normal(0, 900, (count, hours)), random.uniform(0, 50, (count, hours))
    probability = random.dirichlet(np.ones(count))
    rows = [
        [f"{prefix}{n}", h + 1, price[n, h], wind[n, h], probability[n]] for n, h in np.ndindex(count, hours)
    ]
    rows = [[*HEADER.split(","), "probability"], *(rows[at] for at in random.permutation(len(rows)))]
    lines = [",".join(str(row[column]) for column in columns) for row in rows]
    listed = read(
        tmp_path, [line.replace(",", ";").replace(".", ",") for line in lines] if european else lines
    )
    assert (listed.price.tolist(), listed["wind_mw"].tolist()) == (price.tolist(), wind.tolist())
    assert listed.probability == pytest.approx(probability)


def test_probabilities_near_one_are_scaled_and_others_refused_with_their_sum(tmp_path):
    assert read(tmp_path, weighted(*[0.333333] * 3)).probability == pytest.approx([1 / 3] * 3, abs=1e-15)
    with pytest.raises(InputError, match=r"sum to 0\.9, not 1"):
        read(tmp_path, weighted(0.3, 0.3, 0.3))


def test_percentages_and_a_probability_on_one_row_only(tmp_path):
    lines = [HEADER + ",prob", "a,1,1,1,25%", "a,2,1,1,", "b,1,1,1,75 %", "b,2,1,1,"]
    assert read(tmp_path, lines).probability.tolist() == [0.25, 0.75]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([HEADER, "a,1,1,1", "a,2,1,1", "b,1,1,1"], "scenario 'b' lacks hour 2"),
        ([HEADER, "a,1,1,1", "a,1,2,1"], "line 3: scenario 'a' has hour 1 twice"),
        ([HEADER, "a,0,1,1", "a,1,1,1"], "count from 1"),
        ([HEADER, "a,745,1,1"], "limit of 744"),
        ([HEADER, "a,1,1,1", "a,2,,1"], "line 3, column 'price'"),
        ([HEADER, "a,1,1,-1"], "line 2, column 'wind_mw'"),
        (["scenario,hour,price", "a,1,1"], "no column 'wind_mw'.*for the plant"),
        (["scenario,hour,price,wind_speed", "a,1,1,1"], "no column 'wind_mw'"),
        ([HEADER + ",probabilty", "a,1,1,1,1"], "Is 'probabilty' meant"),
        ([HEADER + ",probability", "a,1,1,1,1", "a,2,1,1,0.5"], "different probabilities"),
        (weighted(1.5, -0.5), "negative probability"),
        (weighted(1, ""), "'s1' has no probability"),
    ],
)
def test_faults_are_named(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, lines)


def test_a_plant_without_a_farm_needs_no_wind(tmp_path, caplog):
    assert read(tmp_path, ["scenario,hour,price", "a,1,5"], needs_wind=False).series.keys() == {"price"}
    assert read(tmp_path, [HEADER, "a,1,5,0.0"], needs_wind=False).series.keys() == {"price"}
    assert not warnings_in(caplog)
    assert read(tmp_path, [HEADER, "a,1,5,7"], needs_wind=False).series.keys() == {"price"}
    assert "no wind farm" in warnings_in(caplog)


def test_units_and_a_shorter_horizon(tmp_path):
    lines = ["Scenario,Hour,Price (ct/kWh),Wind (kW)", "mean,1,5,500", "mean,2,6,600"]
    listed = read(tmp_path, lines, hours=1)
    assert (listed.price.tolist(), listed["wind_mw"].tolist()) == ([[50]], [[0.5]])
    with pytest.raises(InputError, match=r"2 hours, fewer than Data.hours=3"):
        read(tmp_path, lines, hours=3)


def test_a_series_of_the_users_own_goes_by_its_name(tmp_path):
    lines = ["scenario,hour,Gas price (EUR/MWh),price,wind_north", "a,1,30,50,-2"]
    listed = read_scenarios(write(tmp_path, lines), {"gas_price": OTHER, "wind_north": POWER})
    assert {name: paths.item() for name, paths in listed.series.items()} == {
        "price": 50,
        "gas_price": 30,
        "wind_north": -2,
    }
    with pytest.raises(InputError, match="no column 'heat'"):
        read_scenarios(write(tmp_path, lines), ["gas_price", "wind_north", "heat"])


@pytest.mark.parametrize("typed", ["LOW", "low.", "\uff4c\uff4f\uff57"])
def test_a_name_that_is_typed_another_way_is_the_same_scenario(tmp_path, typed):
    lines = [HEADER, f"{typed},1,1,0", "low,2,2,0", "low,3,3,0", *(f"high,{hour},9,0" for hour in (1, 2, 3))]
    assert read(tmp_path, lines).price.tolist() == [[9, 9, 9], [1, 2, 3]]


def test_names_that_differ_in_case_alone_may_be_two_scenarios(tmp_path):
    assert read(tmp_path, [HEADER, "a,1,1,0", "A,1,2,0"]).price.tolist() == [[2], [1]]


def one_series(tmp_path, name, need, heading, value=5):
    lines = [
        f"scenario,step,price,{heading}",
        *(f"a,{step},40,{value if step == 2 else 5}" for step in (1, 2)),
    ]
    return read_scenarios(write(tmp_path, lines), {name: need}, Data(step=30))[name][0, 1]


@pytest.mark.parametrize(
    ("name", "need", "heading", "value"),
    [
        ("wind_mw", POWER, "wind (kWe)", 0.005),
        ("load_mw", POWER, "load_kwh", 0.01),
        ("gas", FUEL_PRICE, "gas (ct/kWh)", 50),
        ("gas", FUEL_PRICE, "gas (EUR/GJ)", 18),
        ("up", RESERVE_PRICE, "up (EUR/kW/h)", 5000),
    ],
)
def test_the_unit_of_any_series_is_converted(tmp_path, name, need, heading, value):
    assert one_series(tmp_path, name, need, heading) == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "need", "heading", "value", "cause"),
    [
        ("wind_mw", POWER, "wind (%)", 5, "is in '%'"),
        ("gas", FUEL_PRICE, "gas (EUR/m3)", 5, "not a price per MWh of fuel"),
        ("gas", FUEL_PRICE, "gas", -999, "line 3, column 'gas': '-999' is no value"),
    ],
)
def test_an_unknown_unit_or_a_missing_value_code_is_refused(tmp_path, name, need, heading, value, cause):
    with pytest.raises(InputError, match=cause):
        one_series(tmp_path, name, need, heading, value)


def test_a_price_cap_is_no_missing_value_code(tmp_path):
    assert read(tmp_path, [HEADER, "a,1,40,0", "a,2,9999,0"]).price.tolist() == [[40, 9999]]
