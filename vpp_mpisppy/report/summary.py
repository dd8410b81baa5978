"""The summary that a command prints."""

from typing import Any


def summary(results: dict[str, Any]) -> str:
    keys = ("objective", "bound", "status", "lower_bound", "upper_bound", "expected", "worth", "target")
    return "".join(f"{key}: {results[key]}\n" for key in keys if key in results)
