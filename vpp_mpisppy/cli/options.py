"""The options of the commands, in groups."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, get_args, get_origin

from vpp_mpisppy.checks import alternatives_of
from vpp_mpisppy.cli.flags import OPTIONS
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import DEFAULT_BETAS, STRATEGIES


@dataclass(frozen=True)
class Option:
    name: str
    metavar: str | None  # None makes it a switch
    help: str
    type: Any = str
    more: dict[str, Any] = field(default_factory=dict)


def _field(name: str, metavar: str, text: str, parse: Any = None) -> Option:
    """The option for a field of `Data` or `Settings`, with that field's type, choices and default."""
    declared = OPTIONS["Data"].get(name) or OPTIONS["Settings"][name]
    kind, default = alternatives_of(declared.type)[0], declared.default
    if default is not None:
        text += f" (default: {default:g})" if isinstance(default, float) else f" (default: {default})"
    if get_origin(kind) is Literal:
        choices = get_args(kind)
        return Option(
            name, "{" + ",".join(map(str, choices)) + "}", text, type(choices[0]), {"choices": choices}
        )
    return Option(
        name, metavar, text, parse or (get_args(kind)[0] if get_origin(kind) is Annotated else kind)
    )


def _alpha(text: str) -> float | str:
    try:
        return "worst" if text.lower() == "worst" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number such as 0.9 nor `worst`") from None


def _share(text: str) -> float:
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.001 or 0.1%") from None


def _part(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a part such as 3/8")
    return int(index), int(count)


def slopes_in(texts: Iterable[str]) -> dict[str, float]:
    """From the values of --slope."""
    slopes: dict[str, float] = {}
    for text in texts:
        name, _, number = (part.strip() for part in text.rpartition("="))
        if name in slopes:
            raise InputError(f"--slope names {name!r} twice. Keep one.")
        try:
            slopes[name] = float(number if name else "")
        except ValueError:
            raise InputError(f"--slope is {text!r}. Give a series and a number, as in gas=1.8.") from None
    return slopes


_MANY = {"nargs": "+", "action": "extend"}

PLANT = (
    Option("case", "{1,2}", "a plant of the paper (default: 1)", int, {"choices": (1, 2)}),
    Option("plant", "FILE", "your plant, in TOML; `new-plant` writes one to start from"),
)
OTHER_MODELS = (
    Option(
        "module_name", "NAME", "a two-stage mpi-sppy model, by import name or .py path, with its own options"
    ),
    Option("fixed_list", None, "the module's --num-scens scenarios are the full distribution"),
    Option("smps", "PATH", "a two-stage SMPS problem: its folder, or one or more of its files", more=_MANY),
)
DATA = (
    Option("prices", "PATH", "price history: files, or folders of daily files", more=_MANY),
    Option("wind", "FILE", "wind speeds: an ensemble, or one measured series"),
    Option("solar", "FILE", "solar output or radiation, as downloaded or metered"),
    Option(
        "history", "FILE", "your plant's past series, modelled with the price: time,wind_mw,...", more=_MANY
    ),
    Option("forecast", "FILE", "your forecast of any series: time[,member],price,wind_mw,..."),
    Option("scenarios", "FILE", "your own scenarios: scenario,hour,price,wind_mw,...[,probability]"),
    Option("start", "TIME", "first hour planned, in local time (default: the one after the history)"),
    _field("hours", "H", "hours planned (default: 168)"),
    _field("step", "", "minutes in a step"),
    _field("known_hours", "H", "the first H planned hours are in the price files, and certain"),
    _field("forward_price", "P", "the market's price for the horizon, which the scenarios' mean becomes"),
    _field(
        "forecast_error", "S", "a forecast's error as a share of the model's (default: from 0.3 up)", _share
    ),
    Option(
        "slope", "SERIES=B", "the price moves by B per MWh for each unit of it (default: fitted)", more=_MANY
    ),
    _field("price_model", "", "past days' shapes, or a seasonal ARIMA (default: days)"),
    _field("history_weeks", "W", "weeks of history that are fitted"),
    Option("arima", "ORDERS", "orders for that ARIMA, such as '(1,0,1)(1,1,1)24'"),
    _field("wind_height", "M", "height of the wind speeds (default: from the file, or else the hub's)"),
    _field("wind_tolerance", "EPS", "relative error allowed in dropping wind modes"),
)
FILE_HINTS = (
    Option("zone", "TEXT", "part of the price column's name, where a file has several"),
    Option("timezone", "ZONE", "the clock of stamps without an offset, such as Europe/Madrid"),
    Option("wind_column", "TEXT", "part of the wind column's name, where a file has several"),
    Option("wind_timezone", "ZONE", "the wind file's clock, where it is not that of the prices"),
    _field("date_order", "", "how to read dates such as 03/04/2024"),
    Option("decimal", "{point,comma}", "how to read numbers such as 1,234"),
)
BETA = _field("beta", "B", "weight of the CVaR, from 0 (risk neutral) to 1")
ALPHA = _field("alpha", "A", "the CVaR averages the worst 1 - A share; `worst` is (N - 1)/N", _alpha)
BETAS = Option(
    "betas", "B", f"weights of the CVaR (default: {' '.join(f'{b:g}' for b in DEFAULT_BETAS)})", float, _MANY
)
ROBUST = (
    _field("risk", "", "robust, in place of --beta, is the worst expectation within --radius"),
    _field("radius", "R", "the chi-squared distance by which the probabilities may be wrong"),
)
STOCK_CVAR = (
    Option("cvar", None, "mpi-sppy's way, in place of --beta: the objective is set by the next three"),
    Option("cvar_mean_weight", "W", "weight of the expectation (default: 1)", float),
    Option("cvar_weight", "W", "weight of the CVaR (default: 1)", float),
    Option("cvar_alpha", "A", "its level (default: 0.95)", float),
)
NUM_SCENS = _field("num_scens", "N", "scenarios in each problem (default: 500, or 50 where they need LPs)")
REPLICATION = (
    _field("replications", "M", "problems solved, for candidate plans and one bound (default: 20, or 10)"),
    _field("selection_batches", "T", "batches on which the candidates are compared (default: 5, or 2)"),
)
EVALUATION = (
    _field("eval_scens", "N'", "scenarios in each batch that values a plan (default: 8192, or 256)"),
    _field("eval_batches", "T'", "batches that value the plan (default: 20, or 10)"),
)
GAP = (
    _field("gap_scens", "N", "scenarios in each problem of the gap bound (default: --num-scens)"),
    _field("gap_batches", "M", "problems of the gap bound; 0 skips it (default: 20, or 10)"),
)
SEED = _field("seed", "S", "picks the samples")
SAMPLING = _field("sampling", "", "sobol gives narrower intervals from the same sizes")
INTERVALS = (
    _field("confidence_level", "P", "of every interval", _share),
    _field("estimator", "", "`paper` takes each batch's own VaR, which flatters the plan"),
)
TARGET = (
    _field(
        "target_gap", "G", "double the samples until the plan is within G of optimal: 0.001 or 0.1%", _share
    ),
    _field("max_rounds", "K", "the budget of --target-gap"),
)
WORTH = Option("worth", None, "also report the value of the stochastic solution and of perfect information")
LIMITS = (
    _field("solver_name", "NAME", "any MILP solver of Pyomo's"),
    _field("rel_gap", "G", "stop a solve at this relative gap", _share),
    _field("max_iterations", "K", "or after this many iterations"),
    _field("time_limit", "S", "or after this many seconds"),
)
METHOD = (
    _field("method", "", "ef solves the extensive form"),
    _field("recourse", "", "solver uses LP subproblems in place of compiled ones"),
)
RUN = (
    Option("out", "DIR", "where the results go (default: a new folder)"),
    Option("resume", None, "go on with the interrupted run in --out, if there is one"),
    Option("overwrite", None, "replace the run in --out"),
)
WARM_START = Option("xhat", "FILE", "a plan to start from: results.json, xhat.npy or plan.csv")
PLANS = Option(
    "xhat", "FILE", "the plans: results.json, xhat.npy or plan.csv", more=_MANY | {"required": True}
)
STUDY_PLANT = (
    Option("case", "{1,2}", "the paper's plants (default: both)", int, _MANY | {"choices": (1, 2)}),
    PLANT[1],
)
STUDY_DESIGN = (
    Option("quick", None, "every part of the design at a small size"),
    Option("beta", "B", "weights of the CVaR (default: 0, 0.5 and 1)", float, _MANY),
    Option("alpha", "A", "its levels (default: 0.9, and for B = 1 also `worst`)", _alpha, _MANY),
    Option("num_scens", "N", "sample sizes (default: 10 50 100 500 5000)", int, _MANY),
    Option("replications", "M", "problems for each setting (default: 30)", int),
    Option("eval_scens", "N'", "evaluation sizes (default: 5000 25000)", int, _MANY),
    Option(
        "eval_batches", "T'", "batches that value the chosen plan, for each size (default: 10 30)", int, _MANY
    ),
    Option("selection_batches", "T", "batches that compare plans (default: as --eval-batches)", int, _MANY),
    Option("gap_scens", "N", "sample sizes of Procedure 2 (default: 500 5000)", int, _MANY),
    Option("gap_batches", "M", "its problems; 0 skips it (default: 30)", int),
)
JOB_ARRAY = (
    Option("part", "I/K", "only solve the I-th of K shares of the samples, under --out", _part),
    Option("gather", None, "finish the study from the parts under --out"),
)
BACKTEST = (
    Option("weeks", "K", "weeks tested, from --start (default: all that the prices allow)", int),
    Option("forwards", "FILE", "time,price rows: the forward price of the week that begins then"),
    Option("strategies", "NAME", f"some of {', '.join(STRATEGIES)} (default: all)", more=_MANY),
    Option("no_operated", None, "skip the profit of operating day by day, which takes most of the time"),
    Option("eval_scens", "N'", "fresh scenarios behind each week's promise (default: 4096, or 256)", int),
)
