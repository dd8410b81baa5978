import json
import re
import runpy
import shlex
import tomllib

import pytest
from shared_files import ROOT

from vpp_mpisppy.cli.commands import COMMANDS
from vpp_mpisppy.cli.parsing import parse

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_command():
    readme = text_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"| `{name}` |" not in readme] == []


def test_the_commands_shown_use_real_options():
    shown = [
        (command, arguments)
        for page in PAGES
        for block in re.findall(r"```sh\n(.*?)```", text_of(page).replace("\\\n", " "), re.S)
        for command, arguments in re.findall(r"(?:vpp-mpisppy |-m vpp_mpisppy\.)(\w+) (--.*)", block)
    ]
    shown += [
        (name, example) for name, about in COMMANDS.items() if about.groups for example in about.examples
    ]
    assert len(shown) > 15
    for command, arguments in shown:
        if "--module-name" not in arguments and "--help" not in arguments:
            assert parse(command, shlex.split(arguments, comments=True))


def test_the_manuals_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", text_of(ROOT / "docs" / "first-plan.md"), re.S)[1], names)
    assert names["check"]["xhat"] == names["result"]["xhat"]


def test_the_api_references_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", text_of(ROOT / "docs" / "api.md"), re.S)), names)
    own, halved, _ = names["compared"].plans
    assert own.value == names["result"].objective
    assert halved.value.estimate == pytest.approx(own.value.estimate / 2) != 0  # contracts scale


def test_the_notebook_runs_and_holds_no_outputs():
    notebook, names = json.loads(text_of(ROOT / "examples" / "first_plan.ipynb")), {}
    assert notebook["nbformat"] == 4
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            exec("".join(cell["source"]), names)
    planned, unsigned = names["compared"].plans
    assert planned.value.estimate > unsigned.value.estimate


def test_the_electrolysers_optimum_is_that_of_the_extensive_form():
    path = ROOT / "examples" / "electrolyser.py"
    names = runpy.run_path(str(path), run_name="__main__")
    ours, extensive = (
        names["run_solve"](names["problem"], names["Settings"](method=method)) for method in ("lshaped", "ef")
    )
    assert ours.objective == pytest.approx(extensive.objective, rel=1e-6)
    assert 0 < ours.xhat["electrolyser[1].firm_mw"] < 12  # the grid limit binds it
    assert len(text_of(path).splitlines()) < 50

    result, sold = names["result"], names["result"].xhat["electrolyser[1].firm_mw"]
    assert f"electrolyser 1: firm_mw = {sold:.5g}." in result.summary()
    assert (result.schedule["electrolyser 1"] <= -sold + 1e-6).tolist() == [True] * 3
    assert tomllib.loads(result.next_plant)["electrolyser"][0]["sold_mw"] == sold
