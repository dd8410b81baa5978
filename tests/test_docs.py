import re
import shlex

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
