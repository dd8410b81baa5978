"""The names and labels of the summary and the page."""

from collections.abc import Mapping
from typing import Any

from vpp_mpisppy.report.entries import Tail, Valued
from vpp_mpisppy.report.hours import first_hour
from vpp_mpisppy.report.model_results import OptimisedResult
from vpp_mpisppy.report.numbers import amount, count, percent, plain, shorten
from vpp_mpisppy.report.result import Result

Results = Mapping[str, Any]  # a part of results.json that has no type, such as an asset or the week

_LONGEST_NAME = 40


def outcome(results: Result) -> str:
    return "profit" if results.sense == "max" else "cost"


def sign(results: Result) -> int:
    """Times this, more is better."""
    return 1 if results.sense == "max" else -1


def confidence(results: Result) -> str:
    return percent(results.settings["confidence_level"], 6)


def the_list(results: Result) -> str:
    """Empty unless plans were valued exactly, on a whole list of scenarios."""
    listed = results.get("listed")
    return f"the whole list of {count(listed['scenarios'], 'scenario')}" if listed else ""


def is_solved_whole(results: Result) -> bool:
    return bool(results.get("listed", {}).get("solved_whole"))


def is_paper_week(results: Result) -> bool:
    return "week" in results and not (results.settings["prices"] or results.settings["scenarios"])


def currency(results: Result) -> str:
    return results.get("week", {}).get("currency") or ""


def money_label(results: Result, what: str) -> str:
    return ", ".join(filter(None, (what[0].upper() + what[1:], currency(results))))


def name_of(text: str) -> str:
    return shorten(plain(text), _LONGEST_NAME)


def asset_name(kind: str, number: int, asset: Results) -> str:
    return plain(asset["name"]) or f"{kind} {number}"


def with_kind(name: str, kind: str) -> str:
    return name if kind in name.lower().replace("-", " ") else f"{name} ({kind})"


def period(results: Result) -> str:
    if not (week := results.get("week")):
        return ""
    steps = f" in {minutes}-minute steps" if (minutes := week.get("step_minutes", 60)) < 60 else ""
    since = f" from {first_hour(week['times'])}" if week["times"] else ""
    return f" for {count(week['hours'], 'hour')}{steps}{since}"


def cvar_name(alpha: float) -> str:
    return f"CVaR at {amount(alpha, 6)}"


def tail(alpha: float) -> str:
    return f"mean of the worst {percent(1 - alpha, 3)}"


def objective(results: OptimisedResult) -> str:
    risk, verb = results.risk, "maximise" if results.sense == "max" else "minimise"
    mean, cvar = f"expected {outcome(results)}", f"{cvar_name(risk.alpha)} ({tail(risk.alpha)})"
    if "points" in results:
        return f"Objective: {verb} (1 - beta) × {mean} + beta × {cvar}."
    if risk.radius is not None:
        ball = f"probabilities within a chi-squared distance of {amount(risk.radius, 6)}"
        return f"Objective: {verb} the worst {mean} under {ball}."
    weights = {mean: risk.mean_weight, cvar: risk.cvar_weight}
    terms = [term if w == 1 else f"{amount(w)} × {term}" for term, w in weights.items() if w]
    return f"Objective: {verb} {' + '.join(terms)}."


def own_cvar(results: OptimisedResult, entry: Valued) -> Tail:
    """The CVaR at the objective's level."""
    return min(entry.cvar, key=lambda level: abs(level.alpha - results.risk.alpha))


def price_unit(results: Result) -> str:
    return f"{currency(results)} per MWh".strip()
