"""report.html."""

from collections.abc import Callable, Iterable

from vpp_mpisppy.report import wording
from vpp_mpisppy.report.blocks import Block, Section
from vpp_mpisppy.report.document import render_document
from vpp_mpisppy.report.sections import bounds, frontier, inputs, outcomes, plan, verdict, week
from vpp_mpisppy.report.wording import Results

Contents = dict[str, Callable[[Results], Iterable[Block]]]


def render_page(results: Results) -> str:
    contents = _contents(results) | {
        "The plant": inputs.plant,
        "The data": inputs.data,
        "Settings": inputs.settings,
    }
    sections = [Section(title, list(blocks(results))) for title, blocks in contents.items()]
    subject = wording.subject(results)
    return render_document(
        results["name"] or "The plant", subject[0].upper() + subject[1:], sections, inputs.footer(results)
    )


def _contents(results: Results) -> Contents:
    if results["command"] == "sample":
        return {"The scenarios": verdict.scenarios, "Prices and wind": week.weather}
    if results["command"] == "frontier":
        return {
            "How much risk to take": frontier.trade_off,
            "The plans": frontier.plans,
            "Bounds": frontier.bounds,
        }
    return {
        "The decision": verdict.decision,
        "The plan": plan.plan,
        f"{wording.outcome(results).capitalize()} and risk": outcomes.outcomes,
        "What the method is worth": outcomes.worth,
        "Prices and wind": week.weather,
        "Dispatch": week.dispatch,
        "Plans compared": bounds.compared,
        "Bounds": bounds.bounds,
        "Convergence": bounds.convergence,
    }
