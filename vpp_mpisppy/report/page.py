"""report.html."""

from html import escape
from typing import Any

from vpp_mpisppy.report.summary import summary


def render_page(results: dict[str, Any]) -> str:
    return f'<!doctype html><meta charset="utf-8"><pre>{escape(summary(results))}</pre>'
