"""The built-in week: a stand-in for the paper's unpublished price and wind models."""

import json
from datetime import datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

import numpy as np

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.uncertainty.gaussian import GaussianModel, shock_loadings
from vpp_mpisppy.uncertainty.modelled import ModelledScenarios
from vpp_mpisppy.uncertainty.wind import WindModel

START = datetime(2014, 8, 25, tzinfo=ZoneInfo("Europe/Madrid"))
HOURS = 168


def paper_week(hours: int = HOURS) -> ModelledScenarios:
    """The first `hours` hours of the week of 25 August 2014."""
    if not 1 <= hours <= HOURS:
        raise InputError(
            f"Data.hours is {hours}, but the built-in week has {HOURS} hours. "
            f"Use 1 to {HOURS}, or give your own data with Data.prices or Data.scenarios."
        )
    stored = json.loads(files("vpp_mpisppy.uncertainty").joinpath("paper_week.json").read_bytes())
    return ModelledScenarios(_price(stored["price"], hours), _wind(stored["wind_speed"], hours), START)


def _price(stored: dict[str, list[float]], hours: int) -> GaussianModel:
    response = np.array(stored["log_response"][:hours])
    facts = {
        "Model": "seasonal ARIMA of log prices (a stand-in for the paper's)",
        "History": "Spain, the 12 weeks before 25 August 2014",
        "Residual standard deviation": float(response[0]),
    }
    return GaussianModel(np.array(stored["log_mean"][:hours]), shock_loadings(response), np.exp, facts)


def _wind(stored: dict[str, list[float]], hours: int) -> WindModel:
    modes = np.array(stored["log_modes"])[:, :hours].copy()
    facts = {
        "Model": "Karhunen-Loève expansion of log speeds (a stand-in for the paper's)",
        "Members": len(modes) + 1,
        "Modes kept": len(modes),
        "Share of variance kept": "100.0%",
    }
    return WindModel(np.array(stored["log_mean"][:hours]), modes, np.exp, facts)
