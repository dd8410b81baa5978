"""A stored plan reads back as the same plan, and is checked against all that it records."""

import contextlib
import csv
import io
import json
import logging
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from in_process import command, refusal, results_of
from random_plants import random_plan, random_tables, toml_of
from small_plants import write_plant, write_scenarios

from vpp_mpisppy import Data, InputError, Problem, Settings, SolveResult
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.jobs.plans import named_plans, read_plans
from vpp_mpisppy.jobs.run import Run
from vpp_mpisppy.jobs.setup import set_up
from vpp_mpisppy.results.csv_files import plan_table, to_csv
from vpp_mpisppy.results.plan import as_plan_rows

seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
UNIT = dict.fromkeys(("cold_start_h", "fixed_cost", "hot_start_cost", "cold_start_cost", "shutdown_cost"), 0)
UNIT |= dict.fromkeys(
    ("max_power_mw", "ramp_up_mw", "ramp_down_mw", "startup_ramp_mw", "shutdown_ramp_mw"), 100
)
UNIT |= {"min_power_mw": 50, "min_up_h": 1, "min_down_h": 1, "initial_status_h": -9, "initial_power_mw": 0}
CHEAP, DEAR = UNIT | {"variable_cost": 20}, UNIT | {"variable_cost": 90}
NAMED = [CHEAP | {"name": "cheap"}, DEAR | {"name": "dear"}]
SELLER = {"block_mw": 2000, "buy_prices": [], "sell_prices": [60]}


def options(folder, tables, start="2024-01-01T00:00+01:00"):
    plant, weeks = (
        write_plant(folder, toml_of(tables)),
        write_scenarios(folder / "s.csv", [[40] * 3, [60] * 3]),
    )
    return f"--beta 0 --plant {plant} --scenarios {weeks} --start {start}"


def solved(folder, tables):
    results_of(f"solve {options(folder, tables)}", folder / "made")
    return folder / "made"


def valued(folder, tables, plan, further="", **when):
    line = (
        f"gap {options(folder, tables, **when)} --gap-batches 0 --eval-scens 50 --overwrite {further} --xhat"
    )
    results = results_of(line, folder / "out", plan)
    return results["plan"], " ".join(text for text in results["warnings"] if "another plant" in text)


@pytest.mark.parametrize("file", ["plan.csv", "results.json", "xhat.npy"])
def test_decisions_follow_units_that_changed_places(tmp_path, file):
    plan = solved(tmp_path, {"thermal": NAMED}) / file
    found, warning = valued(tmp_path, {"thermal": NAMED[::-1]}, plan)
    assert found["on"] == [[0] * 3, [1] * 3] and not warning


def test_units_without_names_are_known_by_their_data(tmp_path):
    plan = solved(tmp_path, {"thermal": [CHEAP, DEAR]}) / "results.json"
    assert valued(tmp_path, {"thermal": [DEAR, CHEAP]}, plan)[0]["on"] == [[0] * 3, [1] * 3]


@pytest.mark.parametrize("file", ["plan.csv", "results.json"])
def test_decisions_follow_blocks_that_changed_places(tmp_path, file):
    plan = solved(tmp_path, {"contract": [SELLER | {"sell_prices": [60, 30]}]}) / file
    found, _ = valued(tmp_path, {"contract": [SELLER | {"sell_prices": [30, 60]}]}, plan)
    assert found["contracts"][0]["sell_mw"] == [0, 2000]


@pytest.mark.parametrize(
    ("file", "changes", "when", "said"),
    [
        ("plan.csv", {"contract": [SELLER | {"sell_prices": [55]}]}, {}, "had the price 60 (now 55)"),
        ("plan.csv", {"thermal": [NAMED[0] | {"name": "new"}]}, {}, "was 'cheap' (now 'new')"),
        ("plan.csv", {}, {"start": "2024-01-08T00:00+01:00"}, "hour 1 began at 2024-01-01T00:00:00+01:00"),
        ("results.json", {}, {"start": "2024-01-01T00:00+00:00"}, "hour 1 began at"),
        ("results.json", {"thermal": [NAMED[0] | {"fixed_cost": 5}]}, {}, "fixed_cost of thermal[1] was 0.0"),
        ("results.json", {"grid": {"export_limit_mw": 500}}, {}, "export_limit_mw of [grid] was None"),
    ],
)
def test_any_other_difference_is_pointed_out(tmp_path, file, changes, when, said):
    tables = {"thermal": NAMED[:1], "contract": [SELLER]}
    plan = solved(tmp_path, tables) / file
    assert said in valued(tmp_path, tables | changes, plan, **when)[1]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("plan.csv", "cheap,on,2", "cheap,on,3", "line 3: the hour is 3, but that of thermal[1].on[2] is 2"),
        ("plan.csv", "cheap,on,2", "cheap,off,2", "the decision is 'off'"),
        ("plan.csv", "cheap,on,2", "dear,on,2", "other rows call thermal[1] 'cheap'"),
        ("results.json", '"on": [[1, 1', '"on": [[1, 0', "is 1 under `xhat` and 0 under `plan`"),
    ],
)
def test_a_file_that_contradicts_itself_is_refused(tmp_path, file, old, new, cause):
    plan = solved(tmp_path, {"thermal": NAMED}) / file
    plan.write_text(plan.read_text().replace(old, new))
    assert cause in refusal(
        f"gap {options(tmp_path, {'thermal': NAMED})} --xhat", plan, "--out", tmp_path / "o"
    )


@pytest.mark.parametrize(
    ("separator", "value", "further", "mw"),
    [
        (";", "1,125", "--decimal comma", 1.125),
        (";", "1,125", "", 1.125),
        (";", "1.125", "--decimal comma", 1125),
        (";", "1,125", "--decimal point", 1125),
        (",", "1.125", "--decimal comma", 1.125),
    ],
)
def test_decimal_marks(tmp_path, separator, value, further, mw):
    (plan := tmp_path / "p.csv").write_text(
        f"variable;value\ncontract[1].sell[1];{value}\n".replace(";", separator)
    )
    assert valued(tmp_path, {"contract": [SELLER]}, plan, further)[0]["sell_mw"] == mw


def test_a_workbook_with_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Agreed on Friday", 3])
    sheet = book.create_sheet("plan")
    for row in (["Week 1"], ["Variable", "Value"], ["contract[1].sell[1]", 1.125]):
        sheet.append(row)
    book.save(plan := tmp_path / "plan.xlsx")
    assert valued(tmp_path, {"contract": [SELLER]}, plan)[0]["sell_mw"] == 1.125


def test_a_plan_of_format_1_with_a_bare_semicolon_opens(tmp_path):
    rows = "".join(f"thermal[1].on[{hour}],1,Unit 1; gas,on,{hour},,\n" for hour in (1, 2, 3))
    (plan := tmp_path / "p.csv").write_text("variable,value,asset,decision,hour,time,price\n" + rows)
    found, warning = valued(tmp_path, {"thermal": [CHEAP | {"name": "Unit 1; gas"}]}, plan)
    assert found["on"] == [[1] * 3] and not warning


NAMES = st.text(st.sampled_from(";,|\"'=+-@# \t\n\x00aé1.") | st.characters(max_codepoint=0xD7FF), max_size=8)


@seeded
@given(NAMES)
def test_a_name_is_no_formula_under_any_separator(name):
    for separator in ",;\t":
        for row in csv.reader(io.StringIO(to_csv(["a", "b"], [[1, name]])), delimiter=separator):
            assert not any(re.match(r"\s*[=+@-]", cell) for cell in row)


@contextlib.contextmanager
def plant_run(folder, tables, hours):
    weeks = folder / "s.csv"
    weeks.write_text("scenario,hour,price,wind_mw\n" + "".join(f"1,{t + 1},40,0\n" for t in range(hours)))
    data = Data(scenarios=weeks, start="2024-10-27T01:00", timezone="Europe/Berlin")
    problem = Problem(plant=write_plant(folder, toml_of(tables)), data=data)
    with Run(SolveResult, problem, Settings(), None) as run:
        setup = set_up(run, run.load(problem, Settings(), take_list=True), Settings(), Design.first_sample)
    yield setup


@settings(seeded, max_examples=40)
@given(st.integers(0, 10**6), st.lists(NAMES, min_size=4, max_size=4))
def test_any_plants_plan_reads_back_as_the_same_plan(tmp_path, caplog, seed, names):
    rng = np.random.default_rng(seed)
    tables = random_tables(rng, hours := 5, with_grid=False)
    for table, name in zip(tables["thermal"] + tables["contract"], names, strict=False):
        table["name"] = name
    with plant_run(tmp_path, tables, hours) as run:
        xhat = random_plan(rng, run.plant, hours)
        rows = [row for own in run.recourse.first_stage.table(xhat).values() for row in own]
        text = to_csv(*plan_table({}, as_plan_rows(rows)))
        (plan := tmp_path / "plan.csv").write_text(text, encoding="utf-8")
        caplog.clear()
        assert read_plans(run, named_plans(plan))[0][0].tolist() == xhat.tolist()
        assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder, tables = tmp_path_factory.mktemp("stored"), {"thermal": NAMED, "contract": [SELLER]}
    made = solved(folder, tables)
    results = json.loads((made / "results.json").read_text())
    kept = {key: results[key] for key in ("format", "plant", "plan", "xhat", "settings")}
    (made / "results.json").write_text(json.dumps(kept | {"week": {"times": results["week"]["times"]}}))
    with plant_run(folder, tables, 3) as run:
        yield run, made


PIECES = st.sampled_from(
    [b'"', b",", b";", b"\n", b"[", b"{", b"null", b"1e999", b"-", b"9" * 400, b"[]", b""]
)


@settings(seeded, max_examples=400)
@given(
    st.sampled_from(["plan.csv", "results.json", "xhat.npy"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), PIECES | st.binary(max_size=3)), max_size=3),
)
def test_a_damaged_plan_is_read_or_refused(stored, tmp_path, name, damage):
    run, made = stored
    content = (made / name).read_bytes()
    for share, length, piece in damage:
        at = int(share * len(content))
        content = content[:at] + piece + content[at + length :]
    (path := tmp_path / f"damaged-{name}").write_bytes(content)
    try:
        (xhat,), _ = read_plans(run, named_plans(path))
    except InputError as error:
        assert path.name in str(error)
    else:
        assert run.model.first_stage(run.design.first_sample()).allows(run.model.lift(xhat))


def test_charging_and_discharging_at_once_is_noted(tmp_path):
    battery = {"power_mw": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    battery |= dict.fromkeys(("energy_mwh", "initial_mwh", "final_mwh"), 20)
    plant = write_plant(tmp_path, toml_of({"battery": [battery]}))
    for price, noted in ((-50, True), (50, False)):
        weeks = write_scenarios(tmp_path / "s.csv", [[price]])
        done = command(f"solve --plant {plant} --scenarios {weeks} --out {tmp_path}/{price}")
        # Full at both ends: 0.9 × charge = discharge / 0.9, and the two share 10 MW.
        assert (
            (f"discharges {10 * 0.81 / 1.81:.3f} MWh" in done.stderr)
            == noted
            == ("discharges" in done.stderr)
        )


ROWS = "contract[1].sell[1],1.5,base\ncontract[1].sell[2],2,base\n"


@pytest.mark.parametrize(
    "text",
    [
        f"variable,value,asset\n{ROWS}Total,3.5,\n",
        f"variable,value,asset\n{ROWS},3.5,\n",
        f"variable,value,asset\n{ROWS},3.5,base Total\nGrand Total,3.5,\n",
        f"variable,value,asset\n-,MW,\n{ROWS}",
        f"variable,value,asset\n,[MW],\n{ROWS}Agreed on Friday,,\n",
        f"Variable,Value (MW),asset\n{ROWS}",
        "variable,value,asset\n" + ROWS.replace("\n", "\nvariable,value,asset\n", 1),
        f"variable,value,asset\n{ROWS}Summe:,3.5,\n".replace(",", ";").replace(".5", ",5"),
    ],
)
def test_totals_units_and_notes_are_left_out(tmp_path, text):
    (plan := tmp_path / "p.csv").write_text(text)
    found, _ = valued(tmp_path, {"contract": [SELLER | {"sell_prices": [60, 55], "name": "base"}]}, plan)
    assert found["contracts"][0]["sell_mw"] == [1.5, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"variable,value (kW),asset\n{ROWS}", "headed 'value (kW)'"),
        (f"variable,value,asset\n,kW,\n{ROWS}", "line 2: the values are headed 'kW'"),
        (f"variable,value,asset\n{ROWS}max_flow,3,\n", "max_flow is no first-stage variable"),
        ("variable,value,asset\ncontract[1].sell[1],1,\n,2,\n", "no value for contract[1].sell[2]"),
        ("variable,value,asset\nTotal,2,\n", "no value for contract[1].sell[1]"),
    ],
)
def test_no_row_that_matters_is_taken_for_a_remark(tmp_path, text, cause):
    (plan := tmp_path / "p.csv").write_text(text)
    line = options(tmp_path, {"contract": [SELLER | {"sell_prices": [60, 55]}]})
    assert cause in refusal(f"gap {line} --xhat", plan, "--out", tmp_path / "o")
