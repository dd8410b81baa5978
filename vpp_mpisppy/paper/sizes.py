"""The sizes of a plant's problems, for Table 1."""

import math
from typing import Any

import numpy as np

from vpp_mpisppy.confidence.runner import SaaRunner
from vpp_mpisppy.model import Model
from vpp_mpisppy.paper.design import Study
from vpp_mpisppy.parallel.pool import TaskSet
from vpp_mpisppy.samples import Sample
from vpp_mpisppy.solvers.translate import translate


def counting_sizes(runner: SaaRunner, study: Study) -> TaskSet[list[dict[str, Any]]]:
    """A task like any other, since it builds a model, for which all other ranks would wait."""
    return TaskSet(
        [runner.model],
        lambda model, _: _sizes(model, study),
        lambda _: f"{runner.scope} sizes",
        lambda results: results[0],
        size=math.inf,
    )


def _sizes(model: Model, study: Study) -> list[dict[str, Any]]:
    """Counted as the paper counts: the first stage once, and the objective as a row."""
    sample = Sample(0, 1)
    plain = translate(model.scenario(sample, model.scenario_names(sample, range(1))[0]))
    tight = model.first_scenario(sample)
    first, master = plain.first_stage, tight.first_stage
    second = np.subtract(plain.program.matrix.shape, first.matrix.shape)
    smallest, largest = min(study.num_scens), max(study.num_scens)
    rows: list[tuple[str, int | None, int | None, Any, Any]] = [
        ("extensive", n, beta, first.matrix.shape + n * (second + beta) + (1, beta), first.integer.sum())
        for n, beta in dict.fromkeys(((smallest, 0), (largest, 0), (largest, 1)))
    ]
    rows += [
        ("master", largest, beta, np.add(master.matrix.shape, (2, 1)), master.integer.sum())
        for beta in (0, 1)
    ]
    subproblem = np.subtract(tight.program.matrix.shape, master.matrix.shape) + np.array([1, 0])
    rows.append(("subproblem", None, None, subproblem, 0))
    return [
        {"problem": problem, "num_scens": n, "beta": beta}
        | {"rows": int(shape[0]), "columns": int(shape[1]), "binaries": int(binaries)}
        for problem, n, beta, shape, binaries in rows
    ]
