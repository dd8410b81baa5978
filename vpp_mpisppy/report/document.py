"""Sections as one HTML file."""

from collections.abc import Iterable
from pathlib import Path

import jinja2

from vpp_mpisppy.report.blocks import Section
from vpp_mpisppy.report.numbers import plain

_TEMPLATES = Path(__file__).with_name("templates")


def _shown(value: object) -> object:
    return value if hasattr(value, "__html__") else plain(value)


def render_document(title: str, subtitle: str, sections: Iterable[Section], footer: str) -> str:
    """Sections without a block are left out."""
    # The template is compiled on every run, so it only lays out blocks, and is kept small.
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    page, style = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.html", "page.css"))
    shown = [section for section in sections if section.blocks]
    return environment.from_string(page).render(
        title=title, subtitle=subtitle, sections=shown, footer=footer, style=style
    )
