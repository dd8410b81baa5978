"""The study's page and summary.

The results hold `cells` (paper/records.py), `tables` (paper/tables.py), `comparable`, and counts and times
(jobs/study.py). Those of one part of a job array hold only `part`, which is [i, k].
"""

from html import escape
from typing import Any


def study_summary(results: dict[str, Any]) -> str:
    if "part" in results:
        return "Part {} of {} is solved.\n".format(*results["part"])
    return f"{results['solved']} of {results['problems']} problems solved.\n"


def render_study_page(results: dict[str, Any]) -> str:
    return f'<!doctype html><meta charset="utf-8"><pre>{escape(study_summary(results))}</pre>'
