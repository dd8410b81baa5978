"""The names and labels of the summary and the page."""

from vpp_mpisppy.report.hours import first_hour
from vpp_mpisppy.results.commands import (
    BacktestResult,
    FrontierResult,
    GapResult,
    ModelResult,
    OptimisedResult,
)
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.text.numbers import amount, count, percent

_SUBJECTS = {
    "saa": "a plan",
    "solve": "a plan from one sample",
    "frontier": "the frontier",
    "sample": "scenarios",
}


def outcome(results: Result) -> str:
    return "profit" if results.sense == "max" else "cost"


def confidence(results: Result) -> str:
    return percent(results.settings.confidence_level, 6)


def the_list(results: OptimisedResult) -> str:
    """Empty unless plans were valued exactly, on a full list of scenarios."""
    return f"the full list of {count(results.listed.scenarios, 'scenario')}" if results.listed else ""


def is_exact(results: OptimisedResult) -> bool:
    """Whether that list was solved too, so that the optimum is known."""
    return bool(results.listed and results.listed.solved_whole)


def currency(results: ModelResult) -> str:
    source = results if isinstance(results, BacktestResult) else results.week
    return (source and source.currency) or ""


def money(results: ModelResult, figure: str) -> str:
    return f"{figure} {currency(results)}".strip()


def money_label(results: ModelResult, what: str) -> str:
    return ", ".join(filter(None, (what[0].upper() + what[1:], currency(results))))


def with_kind(name: str, kind: str) -> str:
    return name if kind in name.lower().replace("-", " ") else f"{name} ({kind})"


def subject(results: ModelResult) -> str:
    """What the heading of a summary or a page says that it is about."""
    match results:
        case BacktestResult():
            starts = sorted({row.start[:10] for row in results.rows})
            return f"a backtest of {count(len(starts), 'week')} from {starts[0]}"
        case GapResult():
            what = count(len(results.plans), "given plan") if results.plans[1:] else "a given plan"
        case _:
            what = _SUBJECTS[results.command]
    if not (week := results.week):
        return what
    steps = f" in {week.step_minutes}-minute steps" if week.step_minutes < 60 else ""
    since = f" from {first_hour(week.times)}" if week.times else ""
    return f"{what} for {count(week.hours, 'hour')}{steps}{since}"


def cvar_name(alpha: float) -> str:
    return f"CVaR at {amount(alpha, 6)}"


def tail(alpha: float) -> str:
    return f"mean of the worst {percent(1 - alpha, 3)}"


def objective(results: OptimisedResult) -> str:
    risk, verb = results.risk, "maximise" if results.sense == "max" else "minimise"
    mean, cvar = f"expected {outcome(results)}", f"{cvar_name(risk.alpha)} ({tail(risk.alpha)})"
    if isinstance(results, FrontierResult):
        return f"Objective: {verb} (1 - beta) × {mean} + beta × {cvar}."
    if risk.radius is not None:
        ball = f"probabilities within a chi-squared distance of {amount(risk.radius, 6)}"
        return f"Objective: {verb} the worst {mean} under {ball}."
    weights = {mean: risk.mean_weight, cvar: risk.cvar_weight}
    terms = [term if w == 1 else f"{amount(w)} × {term}" for term, w in weights.items() if w]
    return f"Objective: {verb} {' + '.join(terms)}."


def price_unit(results: ModelResult) -> str:
    return f"{currency(results)} per MWh".strip()
