"""The options are frozen dataclasses, checked against their annotations."""

import pickle
from collections.abc import Sequence
from dataclasses import asdict, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from vpp_mpisppy import Data, InputError, Output, Problem, Settings, Study
from vpp_mpisppy.checks import checks_arguments
from vpp_mpisppy.options import Beta


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (
            Settings(beta=np.float32(0.25), seed=np.uint8(3), worth=np.True_),
            Settings(beta=0.25, seed=3, worth=True),
        ),
        (
            Settings(beta=1, alpha=Fraction(1, 2), method=np.str_("ef")),
            Settings(beta=1.0, alpha=0.5, method="ef"),
        ),
        (
            Data(step=np.int64(15), known_hours=False, slopes={"a": np.int8(1)}),
            Data(step=15, slopes={"a": 1.0}),
        ),
        (Problem(smps=[Path("a")]), Problem(smps=Path("a"))),
        (Problem(module_name="m", module_args=iter("ab")), Problem(module_name="m", module_args=("a", "b"))),
        (
            Study(num_scens=np.array([5, 5, 9]), risks=[[1, "worst"]]),
            Study(num_scens=(5, 9), risks=((1, "worst"),)),
        ),
        (Output("week", None, 1), Output(out="week", resume=None, overwrite=1)),
    ],
)
def test_other_spellings_give_the_same_value(given, plain):
    assert repr(asdict(given)) == repr(asdict(plain))
    assert len({given, plain, replace(given), pickle.loads(pickle.dumps(given))}) == 1


def test_free_weights_keep_the_types_that_saved_tasks_know_them_by():
    settings = Settings(mean_weight=2, beta=3)
    assert repr((settings.mean_weight, settings.beta)) == "(2, 3)"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("Settings(beta=50)", "Settings.beta is 50. Give a number from 0 to 1. For 50%, write 0.5."),
        ("Settings(target_gap=2)", "Settings.target_gap is 2. Give a number from above 0 to below 1. For 2%"),
        ("Settings(method='EF')", "Settings.method is 'EF'. Give 'lshaped' or 'ef'."),
        ("Settings(mean_weight=1, beta=float('nan'))", "The weights of the mean and the CVaR must not be"),
        ("Data(hours=24.0)", "Data.hours is 24.0. Give an integer from 1 to 744."),
        ("Study(num_scens=[5, 0])", "value 2 of Study.num_scens is 0. Give a list, with an integer from 1"),
    ],
)
def test_a_refusal_names_the_field_and_the_cure(call, message):
    with pytest.raises(InputError) as refused:
        eval(call)
    assert str(refused.value).startswith(message)


def test_an_unknown_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="betta"):
        Settings(betta=1)


def test_a_jobs_arguments_are_checked_against_its_annotations():
    @checks_arguments
    def run_job(output: Output | None, *, betas: Sequence[Beta] = (), plan: "Output" = None):
        return betas

    assert run_job(None, betas=np.arange(2), plan=3) == (0.0, 1.0)
    with pytest.raises(InputError, match=r"^value 2 of run_job\(betas=...\) is 2\."):
        run_job(None, betas=[0, 2])
    with pytest.raises(InputError, match=r"^output is 'week'. Give Output"):
        run_job("week")
