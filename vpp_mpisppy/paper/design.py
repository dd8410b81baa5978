"""Which problems the study solves. The defaults are those of section 6.1.2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import Settings, as_tuple

Risk = tuple[float, float | Literal["worst"]]  # β and α
PAPER_RISKS: tuple[Risk, ...] = ((0.0, 0.9), (0.5, 0.9), (1.0, 0.9), (1.0, "worst"))


@dataclass(frozen=True, kw_only=True)
class Study:
    """The i-th entries of `eval_scens`, `selection_batches` and `eval_batches` make one evaluation size."""

    cases: Sequence[int] = (1, 2)
    risks: Sequence[Risk] = PAPER_RISKS
    num_scens: Sequence[int] = (10, 50, 100, 500, 5000)
    replications: int = 30
    eval_scens: Sequence[int] = (5000, 25_000)
    selection_batches: Sequence[int] = (10, 30)
    eval_batches: Sequence[int] = (10, 30)
    gap_scens: Sequence[int] = (500, 5000)
    gap_batches: int = 30

    def __post_init__(self) -> None:
        risks = [tuple(risk) for risk in as_tuple("risks", self.risks, tuple | list)]
        if any(len(risk) != 2 for risk in risks):
            raise InputError("Each of the study's risks is a pair of beta and alpha, such as (0.5, 0.9).")
        object.__setattr__(self, "risks", tuple(dict.fromkeys(risks)))
        for name in ("cases", "num_scens", "gap_scens"):
            object.__setattr__(
                self, name, tuple(dict.fromkeys(as_tuple(name, getattr(self, name), Integral)))
            )
        for name in ("eval_scens", "selection_batches", "eval_batches"):
            object.__setattr__(self, name, as_tuple(name, getattr(self, name), Integral))
        if not (self.cases and self.risks and self.num_scens and self.eval_scens):
            raise InputError(
                "The study needs at least one case, risk setting, sample size and evaluation size."
            )
        if not len(self.eval_scens) == len(self.selection_batches) == len(self.eval_batches):
            raise InputError(
                "Give as many --selection-batches and --eval-batches as --eval-scens, or one of each."
            )
        # Each value must be one that a single run would take.
        Settings(replications=self.replications, gap_batches=self.gap_batches)
        for beta, alpha in self.risks:
            Settings(beta=beta, alpha=alpha)
        for name in ("num_scens", "eval_scens", "selection_batches", "eval_batches", "gap_scens"):
            for value in getattr(self, name):
                Settings(**{name: value})

    @classmethod
    def quick(cls) -> "Study":
        """Every part of the design, at a small size."""
        return cls(
            num_scens=(10, 100, 500),
            replications=5,
            eval_scens=(1000, 5000),
            selection_batches=(2, 3),
            eval_batches=(5, 10),
            gap_scens=(100, 500),
            gap_batches=5,
        )

    @property
    def evaluations(self) -> list[tuple[int, int, int]]:
        """N′, T and T′, smallest first."""
        return sorted(set(zip(self.eval_scens, self.selection_batches, self.eval_batches, strict=True)))

    def narrowed(self, *, beta: Sequence[float] = (), alpha: Sequence[Any] = (), **sizes: Any) -> "Study":
        """A part of this design, as the command's options choose it."""
        if "eval_batches" in sizes:
            sizes.setdefault("selection_batches", sizes["eval_batches"])
        count = len(sizes.get("eval_scens", self.eval_scens))
        for name in ("selection_batches", "eval_batches"):
            if name in sizes:
                sizes[name] = list(sizes[name]) * (count if len(sizes[name]) == 1 else 1)
            elif "eval_scens" in sizes:
                usual = dict(zip(self.eval_scens, getattr(self, name), strict=True))
                sizes[name] = [usual.get(size, getattr(self, name)[0]) for size in sizes["eval_scens"]]
        return replace(self, risks=self._risks(beta, alpha), **sizes)

    def _risks(self, betas: Sequence[float], alphas: Sequence[Any]) -> Sequence[Risk]:
        if betas and alphas:
            return [(beta, alpha if beta else 0.9) for beta in betas for alpha in alphas]
        if betas:
            return [
                risk for beta in betas for risk in [r for r in self.risks if r[0] == beta] or [(beta, 0.9)]
            ]
        if alphas:
            return [
                risk for a in alphas for risk in [r for r in self.risks if r[0] and r[1] == a] or [(1.0, a)]
            ]
        return self.risks
