"""Where a header stands on its line, and how lines end, do not change an SMPS problem."""

import pytest

from vpp_mpisppy import Problem, Settings, run_solve

SHOP = {
    "cor": "NAME SHOP\nOBJSENSE MIN\nROWS\n N COST\n L ROOM\n G MEET\nCOLUMNS\n TIME COST 1 ROOM 1\n"
    " TIME MEET 1\n BLOCKS COST 3 MEET 1\nRHS\n RHS ROOM 100 MEET 10\nBOUNDS\n UP B TIME 90\nENDATA\n",
    "tim": "TIME SHOP\nPERIODS IMPLICIT\n TIME ROOM ONE\n BLOCKS MEET TWO\nENDATA\n",
    "sto": "STOCH SHOP\nINDEP DISCRETE\n RHS MEET 10 0.5\n RHS MEET 30 0.5\nENDATA\n",
}
LAYOUTS = {
    "plain": str,
    "title indented": lambda text: " " + text,
    "all indented": lambda text: "\t" + text.replace("\n", "\n  "),
    "carriage returns": lambda text: text.replace("\n", "\r"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("ending", ["", ".1"])
def test_the_layout_is_free_even_where_columns_have_the_names_of_keywords(layout, ending, tmp_path):
    for suffix, text in SHOP.items():
        (tmp_path / f"shop.{suffix}{ending}").write_text(LAYOUTS[layout](text))
    found = run_solve(Problem(smps=list(tmp_path.iterdir())), Settings(beta=0))
    assert found["objective"] == pytest.approx(30)
