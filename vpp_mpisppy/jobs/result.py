"""What a job returns."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any


class Result(Mapping[str, Any]):
    """The keys of results.json. `folder` is where the files went, if any were written."""

    def __init__(self, results: dict[str, Any], folder: Path | None = None) -> None:
        self._results, self.folder = results, folder

    def __getitem__(self, key: str) -> Any:
        return self._results[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """What the command prints."""
        if self["command"] == "study":
            from vpp_mpisppy.report.study_page import study_summary as summary
        else:
            from vpp_mpisppy.report.summary import summary
        return summary(self._results) + (f"\nThe files are in {self.folder}\n" if self.folder else "")
