"""A small SMPS problem, a newsvendor's, for tests to vary."""

CORE = """\
NAME          NEWS
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 L  DEMAND
COLUMNS
    BUY       COST      1.0            BUDGET    1.0
    BUY       STOCK     -1.0
    SELL      COST      -3.0           STOCK     1.0
    SELL      DEMAND    1.0
RHS
    RHS       BUDGET    100.0          DEMAND    20.0
ENDATA
"""
TIME = """\
TIME          NEWS
PERIODS
    BUY       BUDGET                   NOW
    SELL      STOCK                    LATER
ENDATA
"""
DEMANDS = """\
INDEP         DISCRETE
    RHS       DEMAND    10.0           LATER     0.25
    RHS       DEMAND    20.0           LATER     0.25
    RHS       DEMAND    40.0           LATER     0.5
"""


def write_smps(folder, core=CORE, time=TIME, random=DEMANDS):
    for suffix, text in (("cor", core), ("tim", time), ("sto", f"STOCH         NEWS\n{random}ENDATA\n")):
        (folder / f"news.{suffix}").write_text(text)
    return folder
