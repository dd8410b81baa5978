"""report.html in a real browser."""

import json
import re
import shutil
import subprocess

import pytest
from report_runs import NAMES, numbers_in, results_of

from vpp_mpisppy import Result

PHONE, PAPER, DESK = 360, 680, 1100  # CSS pixels; A4 has 680 within its margins

# What leaves the window or its figure, and the labels of an axis that touch.
FAULTS = """() => {
  const root = document.documentElement, faults = root.scrollWidth > root.clientWidth ? ["page"] : [];
  for (const figure of document.querySelectorAll("figure")) {
    const frame = figure.getBoundingClientRect(), ticks = [];
    for (const mark of figure.querySelectorAll("text, rect, line, path")) {
      const box = mark.getBoundingClientRect();
      if (!box.width && !box.height) continue;
      if (box.left < frame.left - 8 || box.right > frame.right + 8 || box.top < frame.top
          || box.bottom > frame.bottom) faults.push(mark.outerHTML.slice(0, 150));
      if (!mark.matches("text:not(.note)")) continue;
      if (ticks.some(o => o.left < box.right && box.left < o.right && Math.abs(o.top - box.top) < 9))
        faults.push("touching " + mark.textContent);
      ticks.push(box);
    }
  }
  return faults;
}"""
# The values that marks stand for, read off an axis's labels as a person would.
READ_OFF = """(figure, [selector, across]) => {
  const centre = box => across ? box.x + box.width / 2 : box.y + box.height / 2;
  const middle = element => centre(element.getBoundingClientRect());
  const labels = [...figure.querySelectorAll(across ? "text.tick, text.spare" : "text:not([class])")];
  const [a, b] = [labels[0], labels.at(-1)].map(e => [middle(e), +e.textContent.replaceAll(",", "")]);
  const perPixel = (b[1] - a[1]) / (b[0] - a[0]);
  const marks = [...figure.querySelector("svg").querySelectorAll(selector)];
  return [marks.map(e => a[1] + (middle(e) - a[0]) * perPixel), Math.abs(perPixel)];
}"""


def render(results):
    return Result(results).page()


@pytest.fixture(scope="module")
def tab():
    api = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("Chromium is not on PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        # The page must be safe by its escaping alone, without its content security policy.
        yield browser.new_page(bypass_csp=True)
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    def opened(results):
        (path := tmp_path / "report.html").write_text(render(results), encoding="utf-8")
        tab.set_viewport_size({"width": DESK, "height": 800})
        tab.goto(path.as_uri())
        return tab

    return opened


def figure(page, title):
    return page.locator("figure", has=page.locator("h3", has_text=title))


def assert_drawn_at(chart, selector, values, *, across=True):
    drawn, per_pixel = chart.evaluate(READ_OFF, [selector, across])
    assert drawn == pytest.approx(values, abs=1.5 * per_pixel)


def rows_of(page, text):
    table = page.locator("table", has_text=text).first
    return table.evaluate("t => [...t.tBodies[0].rows].map(row => [...row.cells].map(c => c.textContent))")


def assert_fits(page):
    for width in (PHONE, PAPER, DESK):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FAULTS) == [], width


@pytest.mark.parametrize("name", NAMES)
def test_it_stands_alone_and_fits(name, tab, show):
    requests = []

    def note(request):
        requests.append(request.url)

    tab.on("request", note)
    page = show(results_of(name))
    tab.remove_listener("request", note)
    assert requests == [page.url]
    assert page.locator("script, img, iframe, [src], a:not([href^='#'])").count() == 0
    assert page.locator("svg[role=img]:not(:has(> title))").count() == 0
    assert not re.search(r"\b(None|nan|inf)\b|<code>", page.inner_text("body"))
    assert_fits(page)


@pytest.mark.parametrize("name", ["saa", "frontier", "study"])
def test_results_json_alone_gives_the_same_page(name):
    results = results_of(name)
    assert render(json.loads(json.dumps(results))) == render(results)
    assert results == results_of(name)


def test_names_stay_text(show):
    page = show(results_of("every_asset"))
    assert page.title().startswith("<script>")
    assert page.inner_text("h1").startswith('<script>document.title="ran"</script><img src=x>')
    assert figure(page, "Commitment").locator(".note").text_content().startswith("<script>")
    assert not {"\x1b", "\u202e"} & set(page.content())


def test_the_decision_and_its_figures_come_first(show):
    results = results_of("saa")
    first = show(results).locator("section").first
    shown = [numbers_in(text)[0] for text in first.locator(".cards b").all_inner_texts()]
    expected = [results["expected"], results["cvar"][0], results["worst"]]
    assert shown[:3] == pytest.approx([interval["estimate"] for interval in expected], abs=0.5)
    assert shown[3] == pytest.approx(100 * results["gap"]["high"] / results["lower_bound"]["low"], rel=0.01)
    assert "With 95% confidence" in first.inner_text()
    assert results["warnings"] and first.locator(".warning li").all_inner_texts() == results["warnings"]


@pytest.mark.parametrize(("name", "side"), [("saa", "or less"), ("cost", "or more")])
def test_an_interval_cannot_pass_for_the_range_of_outcomes(name, side, show):
    results = results_of(name)
    first = show(results).locator("section").first
    sentence = first.locator("p", has_text="not how much").inner_text()
    assert numbers_in(sentence) == pytest.approx([10, results["distribution"]["var"]], abs=0.5)
    assert side in sentence
    assert ("perfect operation" in first.inner_text()) == ("plant" in results)


@pytest.mark.parametrize("lead", [-1, 1])
def test_the_first_of_several_plans_does_not_pass_for_the_best(lead, show):
    results = results_of("two_plans")
    first, second = results["plans"]
    second["file"] = "mine.csv"
    second["value"] = {key: value + lead for key, value in first["value"].items()}
    assert ("that of mine.csv" in show(results).locator("section").first.inner_text()) == (lead > 0)


def test_a_tail_within_one_scenario_is_its_share_of_that_bar(show):
    results = results_of("solve")
    results["distribution"] |= {
        "edges": [0, 1, 2],
        "shares": [0.4, 0.6],
        "var": 0,
        "worst": 0,
        "cvar": 0,
        "mean": 1,
    }
    assert_drawn_at(figure(show(results), "Distribution of"), "rect.orange", [0.1 / 0.4 / 2])


def test_the_frontier_prices_each_step_of_caution(show):
    results = results_of("frontier")
    model = json.dumps(results["points"][0])
    results["points"] = [json.loads(model) for _ in range(3)]
    for at, (point, mean, cvar) in enumerate(
        zip(results["points"], (900, 800, 500), (0, 400, 500), strict=True)
    ):
        point |= {"beta": at / 2, "xhat": {"x": at}}
        point["expected"]["estimate"], point["cvar"][0]["estimate"] = mean, cvar
    rows = rows_of(show(results), "What each step costs")
    assert rows == [["beta 0.5", "100", "400", "0.25"], ["beta 1", "300", "100", "3"]]


def test_contract_blocks(show):
    results = results_of("saa")
    rows = rows_of(show(results), "Contract blocks")
    taken = [mw for own in results["plan"]["contracts"] for mw in own["sell_mw"] + own["buy_mw"]]
    prices = [
        price for own in results["plant"]["contract"] for price in own["sell_prices"] + own["buy_prices"]
    ]
    assert [numbers_in(row[3])[0] for row in rows] == pytest.approx(taken, abs=0.005)
    assert [float(row[2]) for row in rows] == prices


def test_the_commitment_is_drawn_at_its_hours(show):
    results = results_of("saa")
    results["plan"]["on"] = [[0] * 6 + [1] * 12 + [0] * 6]
    del results["plan_rows"]  # as in the first release; the chart would be drawn from those
    page = show(results)
    chart = figure(page, "Commitment")
    bar = chart.locator("rect.blue").bounding_box()
    for label, edge in (("06:00", bar["x"]), ("18:00", bar["x"] + bar["width"])):
        tick = chart.locator("text", has_text=label).bounding_box()
        assert edge == pytest.approx(tick["x"] + tick["width"] / 2, abs=1.5)
    assert rows_of(page, "First hour on")[0][1:] == ["Mon 25 Aug 06:00", "Mon 25 Aug 17:00", "12"]


@pytest.mark.parametrize(("name", "side"), [("saa", -1), ("cost", 1)])
def test_the_tail_and_the_bounds_are_drawn_where_they_lie(name, side, show):
    results = results_of(name)
    page, tail = show(results), results["cvar"][0]
    chart = figure(page, "Distribution of")
    assert_drawn_at(chart, "line.line", [tail["estimate"], tail["var"], results["expected"]["estimate"]])
    bars, per_pixel = chart.evaluate(READ_OFF, ["rect.orange", True])
    assert bars and all(side * (bar - tail["var"]) > -per_pixel for bar in bars)
    ends = [results[bound][end] for bound in ("lower_bound", "upper_bound") for end in ("low", "high")]
    assert_drawn_at(figure(page, "Bounds on"), "path.line", ends)


def test_every_asset_has_its_dispatch_and_the_grid_its_limits(show):
    page = show(results_of("every_asset"))
    text = page.locator("section", has=page.locator("h2", has_text="Dispatch")).inner_text()
    assert all(words in text for words in ("thermal unit", "after curtailment", "pumps", "charges"))
    assert_drawn_at(figure(page, "Net injection"), "line.orange", [90, -25], across=False)


def test_the_fan_follows_the_history_across_a_clock_change(show):
    results = results_of("sample")
    page = show(results)
    chart, fan, history = (
        figure(page, "Pool price"),
        results["bands"]["price"],
        results["week"]["recent_prices"],
    )
    middles = [(min(fan[low]) + max(fan[-1 - low])) / 2 for low in (0, 1)]
    assert_drawn_at(chart, "path.area", middles, across=False)
    assert_drawn_at(chart, "path.ink", [(min(history[-97:]) + max(history[-97:])) / 2], across=False)
    assert "UTC+02:00 then UTC+01:00" in chart.inner_text()
    assert results["week"]["price_fit"]["Model"] in page.inner_text("body")


def test_the_frontier_is_drawn_where_it_lies(show):
    results = results_of("frontier")
    chart = figure(show(results), "against CVaR")
    points = dict.fromkeys((p["cvar"][0]["estimate"], p["expected"]["estimate"]) for p in results["points"])
    assert_drawn_at(chart, "path.mark", [cvar for cvar, _ in points])
    assert_drawn_at(chart, "path.mark", [mean for _, mean in points], across=False)


def test_another_model_has_no_sections_of_a_plant(show):
    headings = show(results_of("cost")).locator("h2").all_inner_texts()
    assert headings == ["The decision", "The plan", "Cost and risk", "Plans compared", "Bounds", "Settings"]


def test_hundreds_of_candidates(show):
    results = results_of("saa")
    other = results["candidates"][0] | {"chosen": False}
    results["candidates"] += [other | {"value": other["value"] - step} for step in range(400)]
    page = show(results)
    assert figure(page, "candidates").locator("path.mark").count() == len(results["candidates"])
    rows = rows_of(page, "Times found")
    assert len(rows) == 10 and rows[0][0] == "1, chosen"
    assert_fits(page)


def test_the_study_has_the_papers_tables_and_figures(show):
    results = results_of("study")
    page = show(results)
    found = set(re.findall(r"^((?:Table|Figure) (?:D\.)?\d+)\.", page.inner_text("body"), re.MULTILINE))
    assert found == {f"Table {n}" for n in (1, 3, 4, 5, 7, 9)} | {f"Figure {n}" for n in (1, 2, 3, 5, "D.9")}
    table = results["tables"]["table7"]
    for column in ("lower_bound", "paper_lower_bound"):
        place = table["columns"].index(column)
        shown = [numbers_in(row[place - 1]) for row in rows_of(page, "Table 7.")]
        assert shown == [[] if row[place] is None else [round(row[place])] for row in table["rows"]]


@pytest.mark.parametrize(("name", "first_words"), [("saa", "With 95% confidence"), ("study", "Lower bound")])
def test_it_prints_on_a4(name, first_words, show, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler's pdftotext is not on PATH")
    page = show(results_of(name))
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    words = subprocess.check_output(["pdftotext", "-bbox", tmp_path / "report.pdf", "-"], text=True)
    pages = words.split("<page ")[1:]
    assert numbers_in(pages[0])[:2] == pytest.approx([595, 842], abs=1)
    assert first_words in " ".join(re.findall(r">([^<>\n]+)</word>", pages[0]))
    assert len(pages) <= 10 and all(text.count("<word") > 20 for text in pages)
    page.set_viewport_size({"width": PAPER, "height": 800})
    page.emulate_media(media="print")
    cut_off = page.evaluate(
        "[...document.querySelectorAll('.table')].some(t => t.scrollWidth > t.clientWidth)"
    )
    page.emulate_media(media="null")
    assert not cut_off


def test_in_a_notebook_the_page_keeps_its_style_and_its_links_to_itself(tab, tmp_path):
    (path := tmp_path / "host.html").write_text("<h1>Host</h1>", encoding="utf-8")
    tab.goto(path.as_uri())
    style = "() => JSON.stringify({...getComputedStyle(document.querySelector('h1'))})"
    tab.evaluate("document.querySelector('h1').style.cssText = 'width: 99px; height: 40px'")
    before = tab.evaluate(style)
    shown = Result(results_of("every_asset"))._repr_html_()
    tab.evaluate("html => document.body.insertAdjacentHTML('beforeend', html)", shown)
    frame = tab.frame_locator("iframe")
    frame.get_by_role("link", name="Dispatch").click()
    assert frame.locator("h2").first.inner_text() == "The decision"
    assert tab.frames[1].url.startswith("about:srcdoc#part-")
    assert tab.evaluate(style) == before
