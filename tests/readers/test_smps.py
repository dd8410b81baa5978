import pickle

import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array
from shared_files import shared
from smps_files import CORE, DEMANDS, TIME, write_smps

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps import read_smps
from vpp_mpisppy.readers.smps.core import read_core
from vpp_mpisppy.readers.smps.template import Template
from vpp_mpisppy.samples import Sample

EVERYTHING = """\
NAME
OBJSENSE
    MAX
ROWS
 N  GAIN
 L  R1
 G  R2
 E  R3
 E  R4
 E  R5
 N  NOTE
COLUMNS
    A  GAIN  1.5  R1  1
    A  NOTE  9
*   A  R2  7
    M1  'MARKER'  'INTORG'
    B  R2  .25E+01  R3  1
    C  R4  1
    M2  'MARKER'  'INTEND'
    D  R5  1
    E  R1  2
    F  R1  3
    G  R1  4
    H  R1  5
    I  R1  6
RHS
    B1  R1  10  R2  20
    B1  R3  30  R4  40
    B1  R5  50  GAIN  -7
RANGES
    W  R1  -1  R2  2
    W  R3  3  R4  -4
BOUNDS
 UP BND  A  4
 LO BND  A  -4
 PL BND  B
 FR BND  D
 MI BND  E
 FX BND  F  2
 BV BND  G
 LI BND  H  1
 UI BND  H  8
 UP BND  I  1e30
ENDATA
"""


def listed(folder):
    problem = read_smps(folder)
    count = problem.scenario_count
    programs, probabilities = problem.scenarios(Sample(0, count), range(count), listed=True)
    return list(programs), probabilities.tolist()


def drawn(folder, sample, rows=None):
    return list(read_smps(folder).scenarios(sample, rows or range(sample.size), listed=False)[0])


def demands(programs):
    return [program.row_upper[2] for program in programs]


def assert_read_as_highs_does(path, tmp_path):
    core = read_core(path)
    template = Template(core, list(core.columns), [])
    (ours,) = template.programs(np.empty((1, 0)))
    (tmp_path / "copy.mps").write_bytes(path.read_bytes())
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "copy.mps"))
    lp = highs.getLp()
    assert template.sign == -int(lp.sense_) and template.sign * ours.constant == lp.offset_
    assert (template.sign * ours.gain).tolist() == list(lp.col_cost_)
    assert (ours.lower.tolist(), ours.upper.tolist()) == (lp.col_lower_, lp.col_upper_)
    assert (ours.row_lower.tolist(), ours.row_upper.tolist()) == (lp.row_lower_, lp.row_upper_)
    assert np.flatnonzero(ours.integer).tolist() == [j for j, kind in enumerate(lp.integrality_) if int(kind)]
    theirs = csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), ours.matrix.shape)
    assert abs(ours.matrix - theirs).sum() == 0


def test_every_part_of_mps_is_read_as_highs_reads_it(tmp_path, caplog):
    (tmp_path / "all.cor").write_text(EVERYTHING)
    assert_read_as_highs_does(tmp_path / "all.cor", tmp_path)
    assert "such as 'C', have no bounds and are taken to be binary" in caplog.text


@pytest.mark.parametrize(
    ("name", "first_stage", "count"),
    [
        ("lands_1e6", 4, 10**6),
        ("pgp2", 4, 576),
        ("sizes3", 75, 3),
        ("20term", 63, 2**40),
        ("storm", 121, 5**117),
    ],
)
def test_public_problems(name, first_stage, count, tmp_path):
    problem = read_smps(shared(f"data/smps/{name}"))
    assert (problem.first_stage_columns, problem.scenario_count) == (first_stage, count)
    assert_read_as_highs_does(problem.files[0], tmp_path)


def unindented(text):
    return "\n".join(" ".join(line.split()) for line in text.splitlines())


@pytest.mark.parametrize(
    "change",
    [
        unindented,
        str.lower,
        lambda text: text.replace("\n", "\r\n").replace("    ", "\t"),
        lambda text: text.replace("SELL ", "TO GO").replace("DEMAND", "DEM ND"),
        lambda text: text.replace("SELL", "UP  "),
        lambda text: text.replace("RHS       BUDGET", "          BUDGET"),
        lambda text: text.replace("100.0", "1.D+2").replace("DEMAND    1.0", "DEMAND    1.0  $ a remark"),
        lambda text: text.replace("PERIODS", "PERIODS       IMPLICIT").replace("ENDATA", "ENDATAjunk"),
    ],
)
def test_other_ways_to_write_the_same_problem(change, tmp_path):
    programs, probabilities = listed(write_smps(tmp_path, change(CORE), change(TIME), change(DEMANDS) + "\n"))
    assert (demands(programs), probabilities) == ([10, 20, 40], [0.25, 0.25, 0.5])
    assert (programs[0].gain.tolist(), programs[0].row_upper[0]) == ([-1, 3], 100)
    assert programs[0].matrix.toarray().tolist() == [[1, 0], [-1, 1], [0, 1]]


def test_an_explicit_time_file_may_put_any_column_first(tmp_path):
    time = "TIME\nPERIODS EXPLICIT\n T1\n T2\nROWS\n BUDGET T1\nCOLUMNS\n BUY T2\n SELL T1\nENDATA"
    problem = read_smps(write_smps(tmp_path, time=time))
    assert (problem.template.columns, problem.first_stage_columns) == (["SELL", "BUY"], 1)


def test_a_second_set_is_left_out_and_a_negative_upper_bound_frees_the_lower(tmp_path, caplog):
    core = CORE.replace("ENDATA", "    OTHER     BUDGET    5\nBOUNDS\n UP BND BUY -2\nENDATA")
    (program, *_), _ = listed(write_smps(tmp_path, core))
    assert (program.row_upper[0], program.lower[0]) == (100, -np.inf)
    assert "line 14: the RHS set 'OTHER' is left out" in caplog.text and "negative upper" in caplog.text


def test_blocks_vary_together_and_inherit_from_their_first_outcome(tmp_path):
    random = """BLOCKS DISCRETE
     BL MARKET LATER 0.7
        RHS DEMAND 10 COST 4
        SELL COST -2
     BL MARKET LATER 0.3
        RHS DEMAND 30
     BL YIELD LATER 0.5
        BUY STOCK -0.9 DEMAND 0.1
     BL YIELD LATER 0.5
        UP BND SELL 12\n"""
    programs, probabilities = listed(write_smps(tmp_path, random=random))
    assert probabilities == pytest.approx([0.35, 0.35, 0.15, 0.15])
    assert demands(programs) == [10, 10, 30, 30]
    assert [program.upper[1] for program in programs] == [np.inf, 12, np.inf, 12]
    for program in programs:
        assert (program.gain[1], program.constant) == (2, 4)
        assert program.matrix.toarray()[:, 0].tolist() == [1, -0.9, 0.1]


def test_scenarios_inherit_from_their_parents(tmp_path):
    random = """SCENARIOS DISCRETE
     SC A 'ROOT' 0.333333 NOW
        RHS DEMAND 10
        SELL COST -2
     SC B A 0.333333 LATER
        RHS DEMAND 30
     SC C ROOT 0.333333 LATER
     SC NEVER ROOT 0 LATER\n"""
    programs, probabilities = listed(write_smps(tmp_path, random=random))
    assert probabilities == pytest.approx([1 / 3] * 3, rel=1e-12)
    assert (demands(programs), [program.gain[1] for program in programs]) == ([10, 30, 20], [2, 2, 3])


@pytest.mark.parametrize(("mode", "values"), [("ADD", [30, 40, 60]), ("MULTIPLY", [200, 400, 800])])
def test_values_may_modify_those_of_the_core(mode, values, tmp_path):
    programs, _ = listed(write_smps(tmp_path, random=DEMANDS.replace("DISCRETE", f"DISCRETE {mode}")))
    assert demands(programs) == values


def test_a_range_follows_a_random_right_hand_side(tmp_path):
    core = CORE.replace("ENDATA", "RANGES\n    WIDTH     DEMAND    5\nENDATA")
    programs, _ = listed(
        write_smps(tmp_path, core, random=DEMANDS + " WIDTH DEMAND 1 .5\n WIDTH DEMAND 2 .5\n")
    )
    assert [program.row_lower[2] for program in programs] == [9, 8, 19, 18, 39, 38]


def test_draws_have_the_distributions_of_the_file(tmp_path):
    random = DEMANDS + "INDEP NORMAL\n SELL COST -3 LATER 0.25\nINDEP UNIFORM\n UP BND SELL 2 8\n"
    programs = drawn(write_smps(tmp_path, random=random), Sample(77, 20_000))
    table = np.array([(p.row_upper[2], p.gain[1], p.upper[1]) for p in programs])
    assert read_smps(tmp_path).scenario_count is None
    assert table.mean(axis=0) == pytest.approx([27.5, 3, 5], rel=0.012)
    assert table.var(axis=0) == pytest.approx([168.75, 0.25, 3], rel=0.04)
    assert np.corrcoef(table.T) == pytest.approx(np.eye(3), abs=0.03)


def test_a_draw_depends_on_its_number_alone_and_sobol_points_are_even(tmp_path):
    write_smps(tmp_path)
    assert demands(drawn(tmp_path, Sample(100, 60), range(20, 60))) == demands(
        drawn(tmp_path, Sample(120, 40))
    )
    assert sorted(demands(drawn(tmp_path, Sample(9, 64, sobol=True)))) == [10] * 16 + [20] * 16 + [40] * 32


def test_a_problem_is_found_by_one_of_its_files_and_can_be_pickled(tmp_path):
    (write_smps(tmp_path) / "more.sto").write_text("STOCH\nINDEP DISCRETE\n RHS DEMAND 1 1\nENDATA")
    assert read_smps(tmp_path / "more.sto").scenario_count == 1
    assert pickle.loads(pickle.dumps(read_smps(tmp_path / "news.cor"))).scenario_count == 3
    with pytest.raises(InputError, match=r"2 stoch files \(more.sto, news.sto\)"):
        read_smps(tmp_path)
    (tmp_path / "news.tim").unlink()
    with pytest.raises(InputError, match="no time file"):
        read_smps(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        read_smps(tmp_path / "absent")


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("cor", "ENDATA", "", "has no ENDATA"),
        ("cor", "NAME ", "time,price ", "line 1: .* an SMPS file"),
        ("cor", "BUY       STOCK", "BUY       STOK ", "line 9: .* no row 'STOK'"),
        (
            "cor",
            "BUY       STOCK ",
            "BUY       BUDGET",
            "line 9: the coefficient of 'BUY' in 'BUDGET' is given twice",
        ),
        ("cor", "-1.0", "1,0", "line 9: '1,0' stands where a finite number"),
        ("cor", "-1.0", "nan", "line 9: 'nan'"),
        ("cor", "     -1.0", "", "line 9: expected 'column row value"),
        ("cor", " L  STOCK", " X  STOCK", "line 5: a row's type"),
        ("cor", " N  COST", " E  COST", "has no objective"),
        ("cor", "ENDATA", "QUADOBJ\n BUY BUY 1\nENDATA", "line 14: a QUADOBJ section"),
        ("cor", "ENDATA", "BOUNDS\n SC BND BUY 4\nENDATA", "line 15: semi-continuous"),
        ("cor", "ENDATA", "BOUNDS\n UP BND BYE 4\nENDATA", "line 15: .* no column 'BYE'"),
        ("tim", "ENDATA", " SELL DEMAND LAST\nENDATA", "3 period.*two-stage"),
        ("tim", "SELL", "SOLD", "line 4: .* no column 'SOLD'"),
        ("sto", "0.5", "0.4", "line 3: the probabilities of the right-hand side of 'DEMAND' sum to 0.9"),
        ("sto", "0.5", "50", "line 5: a probability"),
        ("sto", "RHS", "SEL", "line 3: 'SEL' is neither a column"),
        ("sto", "DISCRETE", "GAMMA", "line 2: INDEP GAMMA cannot be read"),
        ("sto", "DISCRETE", "UNIFORM", "line 3: the upper-end 0.25 is too small"),
        ("sto", "INDEP", "BLOCKS", "line 3: a line that starts with BL"),
        (
            "sto",
            "ENDATA",
            "BLOCKS DISCRETE\n BL B 1\n RHS DEMAND 1\nENDATA",
            "line 8: .* already has a distribution",
        ),
        ("sto", "ENDATA", "SCENARIOS\n SC B A 1 LATER\nENDATA", "line 7: the parent 'A'"),
        ("sto", DEMANDS, "", "nothing random"),
    ],
)
def test_a_fault_is_refused_with_its_file_and_line(suffix, old, new, message, tmp_path):
    file = write_smps(tmp_path) / f"news.{suffix}"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"news\.{suffix}.*{message}"):
        read_smps(tmp_path)
