"""Procedure 2 behind the interface of mpi-sppy's `MMWConfidenceIntervals`."""

from collections.abc import Mapping
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from vpp_mpisppy.arrays import Floats
from vpp_mpisppy.confidence.design import Design
from vpp_mpisppy.confidence.diagnostics import are_unequal
from vpp_mpisppy.confidence.homogeneity import check_batches
from vpp_mpisppy.confidence.procedures import Gap, solve_samples
from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.data_options import FilePath
from vpp_mpisppy.errors import InputError, log, spelling
from vpp_mpisppy.lshaped.strategy import why_extensive
from vpp_mpisppy.memory import blaming_sizes
from vpp_mpisppy.model import Model
from vpp_mpisppy.options import Settings
from vpp_mpisppy.parallel.host import library_call
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.plugin.config import Alpha, as_config, option, risk_of
from vpp_mpisppy.plugin.fixed_list import Draws, FixedList, declared_list, find_list, repeated_list
from vpp_mpisppy.plugin.hooks import coupling_refusal, extensive_form_of
from vpp_mpisppy.plugin.modules import import_model, keywords_for, model_in
from vpp_mpisppy.risk import NEUTRAL, tail_levels, tail_terms
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers import check_available


class MMWConfidenceIntervals:
    """The gap bound of Mak, Morton and Wood for the plan `xhat_one["ROOT"]`, under a risk measure.

    The measure is that of `beta` and `alpha`, or of the `--cvar` options in `cfg`; with neither, the
    expectation. The batches are consecutive from scenario number `start`, as in mpi-sppy. The plan's VaR
    comes from the scenarios that follow them. From a fixed list that is too short for that, or has unequal
    probabilities, the scenarios are drawn. So they are with `fixed_list`, which says that the `num_scens`
    scenarios of `cfg` are the entire distribution.
    """

    def __init__(
        self,
        refmodel: FilePath | ModuleType,
        cfg: Any,
        xhat_one: Mapping[str, Any],
        num_batches: int,
        batch_size: int | None = None,
        start: int | None = None,
        verbose: bool = True,
        mpicomm: Any = None,
        *,
        beta: float | None = None,
        alpha: Alpha | None = None,
        fixed_list: bool = False,
    ) -> None:
        size = cfg.get("num_scens") if batch_size is None else batch_size
        self.num_batches = _integer("num_batches", num_batches, 2)
        self.batch_size = _integer("batch_size", size, 1)
        self.start = _integer("start", start, 0)
        self.refmodel, self.cfg, self.xhat_one = import_model(refmodel), cfg, xhat_one
        self.verbose, self.mpicomm = verbose, mpicomm
        self._fixed_list = bool(fixed_list or cfg.get("fixed_list"))
        self._risk = risk_of(cfg, beta, alpha, self.batch_size) or NEUTRAL

    @library_call()
    @blaming_sizes(())
    def run(self, confidence_level: float = 0.95) -> dict[str, Any]:
        """Collective. `Gbar` and `Glist` are the plan's objective less the optimum: negative in a maximum.

        `std` divides by one less than the number of batches, as Student's t needs. mpi-sppy's does not.
        """
        confidence = Settings(confidence_level=confidence_level).confidence_level
        with spelling(as_config):
            runner = self._runner()
            gap = self._gap(runner, self._plan(runner.model), confidence)
        signed, finite = -runner.model.sign * gap.batches + 0.0, np.isfinite(gap.estimate)
        if runner.team.is_root and not finite:
            log.warning("The plan is infeasible in some of the scenarios, so its gap has no bound.")
        if runner.team.is_root and self.verbose:
            for batch, value in enumerate(signed):
                log.info(f"The gap in batch {batch} is {value:g}.")
        self.result = {
            "gap_inner_bound": gap.high,
            "gap_outer_bound": 0,
            "Gbar": float(signed.mean()),
            "std": float(signed.std(ddof=1)) if finite else np.inf,
            "Glist": signed,
        }
        return self.result

    def _runner(self) -> SaaRunner:
        solver_name = option(self.cfg, "EF_solver_name", option(self.cfg, "solver_name", "highs"))
        check_available(solver_name)
        module = model_in(self.refmodel, self.cfg)
        team, size = Team.world() if self.mpicomm is None else Team.of(self.mpicomm), self.batch_size
        drawn, keywords = module, cache(lambda count: keywords_for(module, self.cfg, count, drawn=True))
        if listed := team.from_root(lambda: self._list(module)):
            own = keywords_for(module, self.cfg, listed.num_scens, drawn=False)
            end = self.start + self.num_batches * size + self._threshold_size()
            if self._fixed_list or end > len(listed.probabilities) or are_unequal(listed.probabilities):
                drawn, keywords = Draws(module, listed.probabilities), cache(lambda _: own)
        if extensive_form_of(module, self.cfg, size, keywords(size)):
            raise coupling_refusal(module, "MMWConfidenceIntervals")
        model = Model(drawn, keywords, num_scens=size, solver_name=solver_name)
        return SaaRunner(model, team, extensive=bool(why_extensive(model, Sample(0, size))))

    def _list(self, module: Any) -> FixedList | None:
        cfg, asked, size = self.cfg, self.cfg.get("num_scens"), self.batch_size
        if self._fixed_list:
            return declared_list(module, cfg, asked)
        return find_list(module, cfg, asked, size) or repeated_list(module, cfg, asked or size)

    def _threshold_size(self) -> int:
        size, count, levels = self.batch_size, self.num_batches, tail_levels(self._risk)
        return Design(size, count, size, 1, count, size, count).threshold(max(levels)).size if levels else 0

    def _plan(self, model: Model) -> Floats:
        values, count = np.array(self.xhat_one["ROOT"], float), len(model.names)
        # A run with --cvar appends its VaR, which the sample behind it flatters.
        if values.shape != (count,) and not (values.shape == (count + 1,) and self._risk is not NEUTRAL):
            raise InputError(
                f"xhat_one['ROOT'] holds {values.size} values, and the model has {count} first-stage "
                "variables. Give one for each, and --cvar or `beta` for a plan that ends with its VaR."
            )
        first_stage = model.first_stage(Sample(self.start - model.first_number, self.batch_size))
        xhat = values[:count]
        if not (np.isfinite(xhat).all() and first_stage.allows(model.lift(xhat))):
            raise InputError("xhat_one['ROOT'] breaks a first-stage constraint. Give a plan of this model.")
        xhat = np.clip(xhat, first_stage.lower[:count], first_stage.upper[:count])
        return np.where(first_stage.integer[:count], xhat.round(), xhat) + 0.0

    def _gap(self, runner: SaaRunner, xhat: Floats, confidence: float) -> Gap:
        size, count, risk = self.batch_size, self.num_batches, self._risk
        start = self.start - runner.model.first_number
        samples = [Sample(start + batch * size, size) for batch in range(count)]
        thresholds, tails = None, tail_terms(risk)
        if tails:
            further = Sample(start + count * size, self._threshold_size())
            thresholds = runner.value([xhat], [further], tails, "Placing the VaR").var[0]
        values = runner.value([xhat], samples, tails, "Bounding the gap", duals=thresholds, keep_profits=size)
        runner.team.from_root(lambda: check_batches(runner.model.title, [values]))
        solutions = solve_samples(runner, samples, risk, xhat, "Solving samples")
        gap = Gap.of(solutions, values.objective(risk)[:, 0], confidence)
        if thresholds is not None and not np.isfinite(thresholds).all():
            return Gap(np.inf, np.inf, gap.batches)
        return gap


def _integer(name: str, value: Any, least: int) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"MMWConfidenceIntervals: `{name}` is {value}. Give an integer from {least} on.")
    return int(value)
