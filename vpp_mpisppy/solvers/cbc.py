"""CBC with all its digits. Its solution file has eight, too few for cuts that are valid and touch."""

from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.tempfiles import TempfileManager
from pyomo.solvers.plugins.solvers.CBCplugin import CBCSHELL


class FullPrecisionCbc(CBCSHELL):
    """Also has CBC save its binary solution, and puts those numbers into the text that Pyomo reads."""

    def create_command_line(self, executable: str, problem_files: list[str]) -> Any:
        command = super().create_command_line(executable, problem_files)
        self._binary_file = Path(TempfileManager.create_tempfile(suffix=".cbc.bin"))
        command.cmd += ["-saveSolution", str(self._binary_file)]
        return command

    def process_soln_file(self, results: Any) -> None:
        text_file, content = Path(self._soln_file), self._binary_file.read_bytes()
        if content and text_file.exists():
            text_file.write_text(_with_all_digits(text_file.read_text(), content))
        super().process_soln_file(results)


def _with_all_digits(text: str, content: bytes) -> str:
    """The binary file holds two counts, the objective, rows' levels and duals, and columns' likewise."""
    rows, columns = np.frombuffer(content, np.intc, 2)
    numbers = np.frombuffer(content, float, offset=2 * np.dtype(np.intc).itemsize)[1:]
    pairs = np.hstack([numbers[: 2 * rows].reshape(2, rows), numbers[2 * rows :].reshape(2, columns)]).T
    status, *lines = text.splitlines()
    if len(lines) != len(pairs):
        return text
    exact = (
        f"{line.rsplit(maxsplit=2)[0]} {level!r} {dual!r}"
        for line, (level, dual) in zip(lines, pairs.tolist(), strict=True)
    )
    return "\n".join([status, *exact, ""])
