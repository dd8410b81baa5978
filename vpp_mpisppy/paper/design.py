"""Which problems the study solves. The defaults are those of section 6.1.2."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from vpp_mpisppy.checks import Wanted, check_fields
from vpp_mpisppy.errors import InputError
from vpp_mpisppy.options import Batches, BatchSize, IntervalBatches, SampleSize, Settings

Risk = tuple[float, float | Literal["worst"]]  # β and α
_Pair = Annotated[tuple[Any, Any], Wanted("a pair of beta and alpha, such as (0.5, 0.9),")]
PAPER_RISKS: tuple[Risk, ...] = ((0.0, 0.9), (0.5, 0.9), (1.0, 0.9), (1.0, "worst"))


@dataclass(frozen=True, kw_only=True)
class Study:
    """The i-th entries of `eval_scens`, `selection_batches` and `eval_batches` make one evaluation size."""

    cases: Sequence[int] = (1, 2)
    risks: Sequence[_Pair] = PAPER_RISKS
    num_scens: Sequence[SampleSize] = (10, 50, 100, 500, 5000)
    replications: int = 30
    eval_scens: Sequence[BatchSize] = (5000, 25_000)
    selection_batches: Sequence[Batches] = (10, 30)
    eval_batches: Sequence[IntervalBatches] = (10, 30)
    gap_scens: Sequence[SampleSize] = (500, 5000)
    gap_batches: int = 30

    def __post_init__(self) -> None:
        check_fields(self, but=[name for name in ("replications", "gap_batches") if vars(self)[name] is None])
        for name in ("cases", "risks", "num_scens", "gap_scens"):
            object.__setattr__(self, name, tuple(dict.fromkeys(getattr(self, name))))
        if not (self.cases and self.risks and self.num_scens and self.eval_scens):
            raise InputError(
                "The study needs at least one case, risk setting, sample size and evaluation size."
            )
        if not len(self.eval_scens) == len(self.selection_batches) == len(self.eval_batches):
            raise InputError(
                "Give as many Study.selection_batches and Study.eval_batches as Study.eval_scens, or one of "
                "each."
            )
        # Each value must be one that a single run would take. The defaults are, and need no pydantic.
        if (self.replications, self.gap_batches) != (Study.replications, Study.gap_batches):
            Settings(replications=self.replications, gap_batches=self.gap_batches)
        for beta, alpha in (risk for risk in self.risks if risk not in PAPER_RISKS):
            Settings(beta=beta, alpha=alpha)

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
        # Given only one of the two, each value keeps the design's pairs that have it.
        chosen: list[Risk] = []
        for beta in betas:
            chosen += [(b, a) for b, a in self.risks if b == beta] or [(beta, 0.9)]
        for alpha in alphas:
            chosen += [(b, a) for b, a in self.risks if b and a == alpha] or [(1.0, alpha)]
        return chosen or self.risks
