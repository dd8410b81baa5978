import ast

import pytest
from shared_files import ROOT

import vpp_mpisppy

PACKAGE = ROOT / "vpp_mpisppy"


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ["lshaped", "confidence", "solvers"])
def test_the_engine_knows_no_plant(folder):
    barred = tuple(f"vpp_mpisppy.{name}." for name in ("plant", "uncertainty", "readers"))
    files = list((PACKAGE / folder).rglob("*.py"))
    assert files
    assert [(f.name, name) for f in files for name in imports_of(f) if name.startswith(barred)] == []


def test_every_public_name_exists():
    assert all(getattr(vpp_mpisppy, name) is not None for name in vpp_mpisppy.__all__)
