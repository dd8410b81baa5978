import pytest
from report_runs import NAMES, numbers_in, results_of

from vpp_mpisppy import Result


def summary(results):
    return Result(results).summary()


def prose(results):
    return " ".join(summary(results).split())


def figures(text, label):
    (line,) = (line for line in text.splitlines() if line.strip().startswith(label))
    return numbers_in(line.strip().split("  ", 1)[1])


def estimate_and_margin(interval):
    return [interval["estimate"], max(abs(interval[end] - interval["estimate"]) for end in ("low", "high"))]


@pytest.mark.parametrize("name", NAMES)
def test_it_fits_a_screen_and_holds_only_text(name):
    lines = summary(results_of(name)).split("\n")
    assert len(lines) <= 28
    assert max(map(len, lines)) <= 100
    assert all(line.isprintable() for line in lines)
    assert not {"None", "nan", "inf"} & {word for line in lines for word in line.split()}


@pytest.mark.parametrize(("name", "outcome", "rounding"), [("saa", "profit", 0.5), ("cost", "cost", 0.005)])
def test_every_figure_is_that_of_the_results_and_has_its_width(name, outcome, rounding):
    results = results_of(name)
    expected = {
        f"Expected {outcome}": results["expected"],
        "CVaR at 0.9:": results["cvar"][0],
        "CVaR at 0.95:": results["cvar"][1],
        "Worst of": results["worst"],
        "Lower bound": results["lower_bound"],
        "Upper bound": results["upper_bound"],
    }
    for label, interval in expected.items():
        assert figures(summary(results), label) == pytest.approx(estimate_and_margin(interval), abs=rounding)
    money, percent = numbers_in(prose(results).split("is within")[1])[:2]
    value = results["lower_bound" if outcome == "profit" else "upper_bound"]
    assert money == pytest.approx(results["gap"]["high"], rel=0.01)
    assert percent == pytest.approx(100 * results["gap"]["high"] / value["low"], rel=0.01)


def test_a_cost_is_minimised_and_has_no_currency():
    text = prose(results_of("cost"))
    assert "minimise" in text and "Upper bound: this plan's objective" in text
    assert "profit" not in text and "EUR" not in text


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("saa", "stand-in"),
        ("saa", "about the model's distribution"),
        ("solve", "in-sample"),
        ("solve", "maximise expected profit + 3 × CVaR"),
        ("limit", "did not converge: it stopped at its iteration limit"),
        ("unconverged", "did not converge"),
        ("worst", "fixed level 1 - 1/8"),
        ("worst", "Worst of 40 scenarios"),
        ("worst", "was not reached in 2 rounds, with samples of 16"),
        ("two_plans", "optimistic"),
        ("many_plans", "12 of the 14"),
        ("no_asset", "nothing to decide"),
        ("no_asset", "evidence that the plan is optimal, not proof"),
        ("undated", "Buy 5 MW by contract"),
        ("infeasible_frontier", "is infeasible in"),
        ("sample", "Sat 26 Oct 2024 00:00 (UTC+02:00)"),
        ("study", "optimistic"),
    ],
)
def test_it_says(name, words):
    assert words in prose(results_of(name))


def test_caveats_come_only_where_they_apply():
    text = prose(results_of("cost"))
    assert not any(words in text for words in ("stand-in", "converge", "optimistic", "fixed level"))


def test_a_limit_in_solves_that_the_results_do_not_list_is_still_told():
    results = results_of("unconverged")
    results["replications"] = []
    assert "did not converge" in prose(results)


@pytest.mark.parametrize(
    ("upper", "words"), [((9, 13), "no proof that the plan is optimal"), ((5, 7), "one interval has missed")]
)
def test_bounds_that_meet_prove_nothing(upper, words):
    results = results_of("saa")
    results["lower_bound"] = {"estimate": 9, "low": 8, "high": 10}
    results["upper_bound"] = {"estimate": sum(upper) / 2, "low": upper[0], "high": upper[1]}
    assert words in prose(results)


def test_a_value_that_may_be_zero_gives_no_percentage():
    results = results_of("saa")
    results["lower_bound"], results["gap"]["high"] = {"estimate": 1, "low": -1, "high": 3}, 7
    assert "within 7 of the best" in prose(results)


def test_an_infeasible_plan_has_a_share_and_no_value():
    results = results_of("infeasible")
    text = prose(results)
    share = numbers_in(text.split("is infeasible in")[1])[0]
    assert share == pytest.approx(100 * results["infeasible_share"], rel=0.01)
    assert "Expected cost" not in text and "is within" not in text


def test_a_unit_that_was_already_on_does_not_start():
    results = results_of("saa")
    results["plan"]["on"] = [[1, 1, 0, 1] + [0] * 20]
    assert "3 of the 24 hours, with 2 starts" in prose(results)
    results["plant"]["thermal"][0]["initial_status_h"] = 4
    assert "with 1 start." in prose(results)


def test_the_worth_of_the_method():
    results = results_of("saa")
    gain = results["worth"]["stochastic_solution"]
    expected = estimate_and_margin(gain["expected"]) + estimate_and_margin(gain["cvar"])
    assert figures(summary(results), "This plan over") == pytest.approx(expected, abs=0.5)


def test_plans_side_by_side():
    results = results_of("two_plans")
    expected = [figure for plan in results["plans"] for figure in estimate_and_margin(plan["value"])]
    assert figures(summary(results), "Lower bound") == pytest.approx(expected, abs=0.5)


def test_a_point_of_the_frontier():
    results = results_of("frontier")
    point = results["points"][1]
    expected = estimate_and_margin(point["expected"]) + estimate_and_margin(point["cvar"][0])
    expected += [point["plan"]["sell_mw"] - point["plan"]["buy_mw"], sum(point["plan"]["on"][0])]
    assert figures(summary(results), "0.3") == pytest.approx(expected, abs=0.5)
