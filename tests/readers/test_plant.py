"""Plant files are read as they were meant, or refused with the file, the asset, the key and the cure."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_plants import MAKERS, random_tables, toml_of
from shared_files import shared

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.plant.portfolio import KINDS
from vpp_mpisppy.readers.plant import packaged_plant, paper_case, parse_plant, plant_of, read_plant
from vpp_mpisppy.series import Horizon

TEMPLATE = packaged_plant("template")


def changed(**values):
    text = TEMPLATE
    for key, value in values.items():
        text, found = re.subn(rf"(?m)^{key} = .*$", "" if value is None else f"{key} = {value}", text)
        assert found
    return text


def refusal(text, hours=24):
    with pytest.raises(InputError) as raised:
        parse_plant(text, "my.toml").check_horizon(Horizon(hours), "my.toml")
    assert str(raised.value).startswith("my.toml")
    return str(raised.value)


@pytest.mark.parametrize(
    ("values", "told"),
    [
        (
            {"startup_ramp_mw": 10},
            ["'gas engine'", "min_power_mw (20)", "startup_ramp_mw (10)", "never start"],
        ),
        ({"shutdown_ramp_mw": 10}, ["shutdown_ramp_mw (10)", "never stop"]),
        ({"max_power_mw": 15}, ["min_power_mw (20) is above max_power_mw (15)"]),
        ({"max_power_mw": None}, ["[[thermal]] 'gas engine'", "max_power_mw is missing"]),
        ({"max_power_mw": '"60"'}, ["max_power_mw is '60'", "a number"]),
        ({"max_power_mw": "true"}, ["max_power_mw is True"]),
        ({"max_power_mw": "nan"}, ["max_power_mw is nan"]),
        ({"max_power_mw": "inf"}, ["max_power_mw is inf"]),
        ({"max_power_mw": "9" * 400}, ["max_power_mw is 999"]),
        ({"max_power_mw": "9" * 5000}, ["not valid TOML"]),
        ({"max_power_mw": "60,5"}, ["line 9", "'max_power_mw = 60,5'", "decimal point"]),
        ({"max_power_mw": "60 MW"}, ["line 9", "no unit"]),
        ({"ramp_up_mw": -1}, ["ramp_up_mw is -1", "greater than or equal to 0"]),
        ({"min_up_h": 2.5}, ["min_up_h is 2.5", "an integer"]),
        ({"min_up_h": -1}, ["min_up_h is -1"]),
        ({"min_up_h": "true"}, ["min_up_h is True", "an integer"]),
        ({"initial_status_h": '"8"'}, ["initial_status_h is '8'", "without quotes"]),
        ({"initial_status_h": 0}, ["initial_status_h is 0"]),
        ({"initial_status_h": 3}, ["initial_power_mw (0)", "says that it is on"]),
        ({"initial_power_mw": 30}, ["initial_power_mw is 30", "is off"]),
        ({"cold_start_cost": 1}, ["hot_start_cost (400) is above cold_start_cost (1)"]),
        ({"curve_output": [0, 1]}, ["'wind farm'", "7 values", "has 2"]),
        ({"curve_output": [0, 11, 32, 66, 94, 100, 100]}, ["share of capacity_mw"]),
        ({"curve_speed_ms": [3, 5, 5, 9, 11, 13, 25]}, ["must rise"]),
        ({"curtailable": '"no"'}, ["true or false"]),
        ({"turbine_mw_per_m3s": 1.2}, ["'pumped storage'", "pump_mw_per_m3s", "energy from nothing"]),
        ({"initial_volume_hm3": 4}, ["initial_volume_hm3 (4) is above max_volume_hm3 (3)"]),
        ({"final_volume_hm3": 3, "max_pump_m3s": 9.8}, ["final_volume_hm3 (3)", "at most 2.364 hm³"]),
        ({"charge_efficiency": 95}, ["charge_efficiency is 95", "less than or equal to 1"]),
        ({"discharge_efficiency": 1e-300}, ["discharge_efficiency", "0.01"]),
        ({"final_mwh": 20, "power_mw": 0.25}, ["'battery'", "at most 15.7 MWh"]),
        ({"buy_prices": 58}, ["'weekly base'", "buy_prices is 58", "a list"]),
        ({"buy_prices": '[58, "x"]'}, ["value 2 of buy_prices"]),
        ({"buy_prices": [58] * 1001}, ["buy_prices", "at most 1,000"]),
        ({"buy_prices": "[58,5, 61,25, 64]"}, ["line 59", "58,5 in buy_prices", "decimal point"]),
        ({"buy_prices": "[\n 58,5,\n 61,25,\n]"}, ["58,5 in buy_prices"]),
        ({"format": 2, "ramp_up_mw": None}, ["format is 2", "Upgrade"]),
        ({"format": '"1"'}, ["format = 1"]),
        ({"format": "true"}, ["format = 1"]),
    ],
)
def test_a_wrong_value_is_named_once(values, told):
    message = refusal(changed(**values))
    assert [words for words in told if words not in message] == [], message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        (
            "ramp_up_mw",
            "rampup_mw",
            "'gas engine': unknown key 'rampup_mw'. The nearest valid name is ramp_up_mw",
        ),
        ("energy_mwh", "Energy_MWh", "nearest valid name is energy_mwh"),
        ("[[battery]]", "[[batteries]]", "nearest valid name is battery"),
        ("[[battery]]", "[battery]", "[[battery]], in double brackets"),
        ("# [grid]", "[[grid]]", "[grid], in single brackets"),
        ("# [grid]", "[grid]\nexport_mw = 5", "[grid]: unknown key 'export_mw'"),
        ("# export_limit_mw", "export_limit_mw", "belongs under the heading [grid]"),
        ("# [grid]", "format = 1", "belongs above the first heading"),
    ],
)
def test_a_wrong_name_is_told_once_with_the_right_one(old, new, told):
    message = refusal(TEMPLATE.replace(old, new, 1))
    assert told in message and "\n" not in message


@pytest.mark.parametrize(
    "same",
    [
        {"min_up_h": 3.0, "format": 1.0},
        {"buy_prices": "[58,61,64]"},
        {"min_up_h": "\xa03"},
        {"buy_prices": "[\n  58,\n  61, # 1,5\n  64,\n]"},
        {"curve_output": "[0,0.11, 0.32,0.66, 0.94,1, 1]"},
    ],
)
def test_other_spellings_mean_the_same(same):
    assert parse_plant(changed(**same), "") == parse_plant(TEMPLATE, "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows(tmp_path, encoding):
    text = TEMPLATE.replace("My plant", "Peñón")
    (tmp_path / "p.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_plant(tmp_path / "p.toml") == parse_plant(text, "")


@pytest.mark.parametrize(("kind", "count", "limit"), [("battery", 5000, 500), ("thermal", 501, 500)])
def test_too_many_assets(kind, count, limit):
    text = toml_of({kind: [MAKERS[kind](np.random.default_rng(0), 1)] * count})
    assert f"the limit is {limit}" in refusal(text)


def test_ramps_of_zero_serve_for_a_week_but_not_for_a_month():
    parse_plant(changed(ramp_up_mw=0), "").check_horizon(Horizon(168), "")
    assert "Data.hours" in refusal(changed(ramp_up_mw=0), hours=744)


def test_a_plant_without_assets_is_warned_of(caplog):
    assert parse_plant('name = "none"', "my.toml").assets == ()
    assert "holds no asset" in caplog.text


def test_random_plants_survive_a_file():
    for seed in range(50):
        tables = random_tables(np.random.default_rng(seed), 5, with_grid=seed % 2)
        assert parse_plant(toml_of(tables), "") == plant_of(tables)


JUNK = [
    "[]",
    "[[]]",
    "{}",
    "[{}]",
    "{a = 1}",
    '""',
    "-0.0",
    "1e999",
    "1979-05-27",
    "07:32:00",
    "[1, []]",
    "false",
]


@settings(max_examples=150)
@given(st.sampled_from([*re.findall(r"(?m)^(\w+) = ", TEMPLATE), *KINDS, "grid"]), st.sampled_from(JUNK))
def test_any_value_for_any_key_is_read_or_refused_by_name(key, junk):
    text = f"{key} = {junk}" if key in (*KINDS, "grid") else changed(**{key: junk})
    try:
        parse_plant(text, "my.toml")
    except InputError as error:
        assert key in str(error) and "my.toml" in str(error)


@pytest.mark.parametrize("number", [1, 2])
def test_the_built_in_cases_are_the_papers(number):
    tables = tomllib.loads(shared(f"cases/case{number}.toml").read_text())
    assert paper_case(number) == plant_of(tables)


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "plant-file.md").read_text()
    plant = parse_plant(TEMPLATE + "[grid]", "")
    keys = {
        key for table in (plant.grid, *plant.assets) for key in type(table).model_fields
    } | plant.tables().keys()
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", manual)] == []


def test_a_name_in_a_code_page_that_cannot_be_known_is_warned_of(tmp_path, caplog):
    (tmp_path / "p.toml").write_bytes(TEMPLATE.replace("My plant", "Станция").encode("cp1251"))
    assert read_plant(tmp_path / "p.toml").assets == parse_plant(TEMPLATE, "").assets
    assert [record.levelname for record in caplog.records if "save it as UTF-8" in record.message] == [
        "WARNING"
    ]


@pytest.mark.parametrize(("name", "encoding"), [("発電能", "cp932"), ("ソーラー", "cp932"), ("成功", "big5")])
def test_a_name_whose_bytes_hold_a_backslash_is_refused_for_its_encoding(tmp_path, name, encoding):
    (tmp_path / "p.toml").write_bytes(TEMPLATE.replace("My plant", name).encode(encoding))
    with pytest.raises(InputError, match=r"not UTF-8, and line \d+ .* encoding .* Save it as UTF-8"):
        read_plant(tmp_path / "p.toml")
