"""Which sections the page of each result has."""

from vpp_mpisppy.report import wording
from vpp_mpisppy.report.document import render_document
from vpp_mpisppy.report.sections import (
    bounds,
    frontier,
    inputs,
    outcomes,
    plan,
    schedule,
    study,
    verdict,
    week,
)
from vpp_mpisppy.report.sections.backtest import Findings
from vpp_mpisppy.results import commands
from vpp_mpisppy.results.result import Result
from vpp_mpisppy.text.blocks import Contents


def page(results: Result) -> str | None:
    if isinstance(results, commands.StudyResult):
        if results.part:
            return None
        title, subtitle, sections = study.TITLE, study.converged(results), study.sections(results)
    else:
        assert isinstance(results, commands.ModelResult)
        title, subject = results.name or "The plant", wording.subject(results)
        subtitle = subject[0].upper() + subject[1:]
        sections = _sections(results) | {"The plant": inputs.plant(results)}
    sections |= {"The data": inputs.data(results), "Settings": inputs.settings(results)}
    version = results.versions["vpp-mpisppy"]
    footer = f"Made by vpp-mpisppy {version} from results.json, which holds every figure in full."
    return render_document(title, subtitle, sections, footer)


def _sections(results: commands.ModelResult) -> Contents:
    match results:
        case commands.SolveResult():
            decision: Contents = {"The decision": verdict.solved(results)}
            return decision | _plan_sections(results) | {"Convergence": bounds.convergence(results)}
        case commands.SaaResult() | commands.GapResult():
            return {
                "The decision": verdict.assessed(results),
                **_plan_sections(results),
                "Plans compared": bounds.compared(results),
                "Bounds": bounds.bounds(results),
            }
        case commands.FrontierResult():
            return {
                "How much risk to take": frontier.trade_off(results),
                "The plans": frontier.plans(results),
                "Bounds": frontier.bounds(results),
            }
        case commands.BacktestResult():
            return Findings(results).sections()
        case commands.SampleResult():
            overview = [verdict.sample_cards(results), *verdict.cautions(results)]
            return {"The scenarios": overview, "Prices and wind": week.weather(results)}
    raise NotImplementedError(type(results))


def _plan_sections(results: commands.PlanResult) -> Contents:
    return {
        "The plan": plan.plan(results),
        "The known hours": schedule.schedule(results),
        f"{wording.outcome(results).capitalize()} and risk": outcomes.outcomes(results),
        "What the method is worth": outcomes.worth(results),
        "Prices and wind": week.weather(results),
        "Dispatch": week.dispatch(results),
    }
