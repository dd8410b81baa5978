import pickle
import re
import shlex

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array
from shared_files import shared
from smps_files import CORE, DEMANDS, TIME, write_smps

from scenario_creators.smps import scenario_creator
from vpp_mpisppy.cli.flags import as_flags
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.readers.smps import read_smps
from vpp_mpisppy.readers.smps.core import read_core
from vpp_mpisppy.readers.smps.template import CoreTemplate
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
    template = CoreTemplate(core, list(core.columns), [])
    (ours,) = template.programs(np.empty((1, 0)))
    (tmp_path / "copy.mps").write_bytes(path.read_bytes())
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "copy.mps"))
    lp = highs.getLp()
    assert template.sign == -int(lp.sense_) and template.sign * ours.constant == lp.offset_
    assert (template.sign * ours.objective).tolist() == list(lp.col_cost_)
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
        lambda text: text.replace("LATER", "Stage 1").replace("NOW", "Stage 0"),
        lambda text: unindented(text).replace("LATER", "the day after").replace("NOW", "the day"),
        lambda text: text.replace("LATER    ", "Stage 1  ").replace("SELL ", "TO GO"),
        lambda text: re.sub(r"(?m)^(.*(BUDGET|STOCK).*\n)", r"\1\1", text),
        lambda text: text.replace("PERIODS", "PERIODS       IMPLICIT").replace("ENDATA", "ENDATAjunk"),
    ],
)
def test_other_ways_to_write_the_same_problem(change, tmp_path):
    programs, probabilities = listed(write_smps(tmp_path, change(CORE), change(TIME), change(DEMANDS) + "\n"))
    assert (demands(programs), probabilities) == ([10, 20, 40], [0.25, 0.25, 0.5])
    assert (programs[0].objective.tolist(), programs[0].row_upper[0]) == ([-1, 3], 100)
    assert programs[0].matrix.toarray().tolist() == [[1, 0], [-1, 1], [0, 1]]


def test_an_explicit_time_file_may_put_any_column_first(tmp_path):
    time = "TIME\nPERIODS EXPLICIT\n T1\n T2\nROWS\n BUDGET T1\nCOLUMNS\n BUY T2\n SELL T1\nENDATA"
    problem = read_smps(write_smps(tmp_path, time=time))
    assert (problem.template.columns, problem.first_stage_columns) == (["SELL", "BUY"], 1)


@pytest.mark.parametrize(
    "periods",
    [
        " BUY BUDGET Stage 0\n SELL STOCK Stage 1\n",
        " Stage 0\n Stage 1\nCOLUMNS\n BUY Stage 0\n SELL Stage 1\n",
        " BUY BUDGET Stage 0\n SELL STOCK Stage 1\nCOLUMNS\n BUY Stage 0\n SELL Stage 1\n",
    ],
)
@pytest.mark.parametrize(
    "random",
    [
        "INDEP\n RHS DEMAND 10 STAGE 1 .25\n RHS DEMAND 30 .75\n",
        "BLOCKS\n BL B Stage 1 .25\n RHS DEMAND 10\n BL B Stage 1 .75\n RHS DEMAND 30\n",
        "SCENARIOS\n SC A ROOT .25 Stage 0\n RHS DEMAND 10\n SC B A .75 Stage 1\n RHS DEMAND 30\n",
    ],
)
def test_a_periods_name_may_hold_blanks(periods, random, tmp_path):
    programs, probabilities = listed(
        write_smps(tmp_path, time=f"TIME\nPERIODS\n{periods}ENDATA", random=random)
    )
    assert (demands(programs), probabilities) == ([10, 30], [0.25, 0.75])
    assert read_smps(tmp_path).first_stage_columns == 1


def test_the_number_in_a_periods_name_is_not_taken_for_a_probability(tmp_path):
    write_smps(tmp_path, time=TIME.replace("LATER", "Stage 1"), random="INDEP\n RHS DEMAND 10 Stage 1\n")
    with pytest.raises(InputError, match="line 3: 'Stage 1' stands where"):
        read_smps(tmp_path)


def test_a_repeated_value_counts_once_with_a_warning(tmp_path, caplog):
    (program, *_), _ = listed(
        write_smps(tmp_path, CORE.replace("RHS\n", " SELL COST -3\nRHS\n RHS BUDGET 100\n"))
    )
    assert (program.objective[1], program.row_upper[0]) == (3, 100)
    assert caplog.text.count("news.cor, line 12: 2 repeated value(s)") == 1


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
        assert (program.objective[1], program.constant) == (2, 4)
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
    assert (demands(programs), [program.objective[1] for program in programs]) == ([10, 30, 20], [2, 2, 3])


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
    table = np.array([(p.row_upper[2], p.objective[1], p.upper[1]) for p in programs])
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


def test_the_advice_for_a_folder_of_several_problems_leads_to_one(tmp_path):
    (folder := tmp_path / "my problems").mkdir()
    write_smps(folder)
    for name, copy in [("news.cor", "a.cor"), ("news.tim", "b.tim"), ("news.sto", "c.sto")]:
        (folder / copy).write_bytes((folder / name).read_bytes())
    paths = [folder]
    for role in ("core", "time", "stoch"):
        with pytest.raises(InputError, match=f"2 {role} files") as refusal:
            read_smps(paths)
        paths = shlex.split(as_flags(str(refusal.value)).partition("--smps")[2])
    assert [file.name for file in read_smps(paths).files] == ["a.cor", "b.tim", "c.sto"]


def test_named_files_may_lie_anywhere_in_any_order_under_any_name(tmp_path):
    (elsewhere := write_smps(tmp_path) / "more").mkdir()
    (other := elsewhere / "news.sto.1").write_text("STOCH\nINDEP DISCRETE\n RHS DEMAND 1 1\nENDATA")
    core, time = tmp_path / "news.cor", tmp_path / "news.tim"
    for paths in ([other, core], [tmp_path, other], [time, other, core, core]):
        assert read_smps(paths).files == [core, time, other]
    with pytest.raises(InputError, match="both stoch files"):
        read_smps([tmp_path / "news.sto", other])
    (notes := tmp_path / "news.txt").write_text("Rowsell's problem")
    with pytest.raises(InputError, match="no core, time or stoch file"):
        read_smps([core, notes])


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
        ("cor", "-1.0", "1_0", "line 9: '1_0'"),
        ("cor", " L  STOCK", " L  STOCK\n G  STOCK", "line 6: the row 'STOCK' is listed twice"),
        ("tim", "ENDATA", "COLUMNS\n BUY NOW\n BUY LATER\nENDATA", "line 7: .* in both periods"),
        ("tim", "LATER", "NOW\nCOLUMNS\n BUY NOW\n SELL NOW", "line 4: both periods are called"),
        ("cor", "100.0", "-1e30", "line 13: the right-hand side of 'BUDGET' cannot be -inf"),
        (
            "cor",
            "ENDATA",
            "BOUNDS\n FX BND BUY 1e30\nENDATA",
            "line 15: the lower bound of 'BUY' cannot be inf",
        ),
        ("sto", "ENDATA", " RHS COST 1e30 1\nENDATA", "line 6: the right-hand side of 'COST' cannot be inf"),
        ("sto", "ENDATA", "INDEP NORMAL MULTIPLY\n UP B BUY 1 1\nENDATA", "line 7: .* no finite value"),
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


WHOLE_PROBLEMS = [
    {"cor": CORE, "tim": TIME, "sto": f"STOCH\n{DEMANDS}INDEP NORMAL ADD\n SELL COST 0 LATER 1\nENDATA"},
    {
        "cor": EVERYTHING,
        "tim": "TIME\nPERIODS\n T 1\n T 2\nCOLUMNS\n A T 1\n"
        + "".join(f" {column} T 2\n" for column in "BCDEFGHI")
        + "ENDATA",
        "sto": "STOCH\nBLOCKS DISCRETE MULTIPLY\n BL K T 2 0.5\n B1 R1 2 R2 3\n BL K 0.5\n W R3 2\n"
        "SCENARIOS\n SC S ROOT 0.5 T 2\n B1 R5 4 GAIN 1\n SC U S 0.5\n FX BND F 3\n"
        "INDEP UNIFORM\n UP BND A 1 2\n B1 R4 1 2\nENDATA",
    },
]
ODD_NUMBERS = ["0", "-1", "1e30", "-1e30", "1e19", "nan", "1e-320"]
ODD_WORDS = [
    *("", "\n", "\n ", "*", "$", "'MARKER'", "\x00", "é", "ADD", "MULTIPLY", "NORMAL", "N", "E", "BL", "SC"),
    *("\nENDATA", "\nRANGES\n", "\nBOUNDS\n", "\nOBJNAME"),
]


@st.composite
def damaged_problems(draw):
    """Words or lines of one file are lost, replaced or added."""
    files = dict(draw(st.sampled_from(WHOLE_PROBLEMS)))
    suffix, words = draw(st.sampled_from(list(files))), " ".join(files.values()).split()
    damages = [(r"\S+", words), (r"\S+", ODD_WORDS), (r"(?<= )-?[\d.]+\b", ODD_NUMBERS), (r".*\n", None)]
    for _ in range(draw(st.integers(1, 3))):
        pattern, others = draw(st.sampled_from(damages))
        text = files[suffix]
        start, stop = draw(
            st.sampled_from([match.span() for match in re.finditer(pattern, text)] or [(0, 0)])
        )
        new = draw(st.sampled_from(others or ["", *text.splitlines(keepends=True)]))
        files[suffix] = text[:start] + new + text[draw(st.sampled_from([stop, start])) :]
    return files


def written(folder, files):
    for suffix, text in files.items():
        (folder / f"p.{suffix}").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(("files", "factors"), [(WHOLE_PROBLEMS[0], 2), (WHOLE_PROBLEMS[1], 4)])
def test_the_problems_to_be_damaged_are_whole(files, factors, tmp_path):
    assert len(read_smps(written(tmp_path, files)).factors) == factors


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=300)
@given(files=damaged_problems())
def test_a_damaged_file_gives_a_sound_problem_or_a_refusal(files, tmp_path):
    try:
        problem = read_smps(written(tmp_path, files))
    except InputError as error:
        assert re.search(r"p\.(cor|tim|sto)", str(error))
        return
    for program in problem.scenarios(Sample(0, 8), range(8), listed=False)[0]:
        assert np.isfinite([*program.objective, program.constant, *program.matrix.data]).all()
        assert (np.append(program.lower, program.row_lower) < np.inf).all()
        assert (np.append(program.upper, program.row_upper) > -np.inf).all()
    assert len(scenario_creator("scen0", problem).x) == len(problem.template.columns)
