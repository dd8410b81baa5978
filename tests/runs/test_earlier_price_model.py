"""Runs from before --price-model fitted an ARIMA, and go on with it."""

import json

from in_process import SMALL, refusal, results_of
from input_files import market_prices, moments, price_lines, write


def earlier_run(folder):
    """Its command, folder and result."""
    lines = price_lines(moments("2024-05-06", 24 * 21), market_prices(24 * 21))
    plant = write(folder, ["[[load]]", "mw = 1"], "plant.toml")
    line, out = f"saa {SMALL} --hours 3 --plant {plant} --prices {write(folder, lines)}", folder / "out"
    expected = results_of(f"{line} --price-model arima", out)["expected"]
    saved = json.loads((path := out / "vpp-checkpoint/identity.json").read_text())
    del saved["identity"]["price_model"]
    path.write_text(json.dumps(saved))
    return f"{line} --resume", out, expected


def test_it_resumes_with_arima_and_with_no_other_model(tmp_path):
    line, out, expected = earlier_run(tmp_path)
    assert 'price_model was "arima" and is now "days"' in refusal(f"{line} --price-model days --out", out)
    assert results_of(f"{line} --price-model arima", out)["expected"] == expected


def test_its_command_resumes_as_it_was(tmp_path):
    line, out, expected = earlier_run(tmp_path)
    results = results_of(line, out)
    assert (results["expected"], results["settings"]["price_model"]) == (expected, "arima")
