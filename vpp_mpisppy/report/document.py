"""Sections as one HTML file."""

import re
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from vpp_mpisppy.errors import spelt
from vpp_mpisppy.text.blocks import Contents, Points
from vpp_mpisppy.text.numbers import plain

_TEMPLATES = Path(__file__).with_name("templates")
# An option as a command spells it, or as Python does.
_OPTION = re.compile(
    r"(?<![\w-])--[a-z][a-z-]{1,22}\b"
    r"|(?<![\w/.-])(?:Problem|Data|Settings|Output|Study|run_[a-z]+)(?:\.[a-z_]{1,22}\b|\(\w+=[^()]{1,32}\))"
)


def _shown(value: object) -> object:
    return value if isinstance(value, Markup) else plain(value).replace("± ", "±\u00a0")


def _prose(text: str) -> Markup:
    """An option is kept on one line, so that it can be copied."""
    return Markup(_OPTION.sub(r"<code>\g<0></code>", str(escape(spelt(plain(text))))))


def render_document(title: str, subtitle: str, sections: Contents, footer: str) -> str:
    """Empty lists are left out, and so are sections without a block."""
    # The template is compiled on every run, so it only lays out blocks, and is kept small.
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters["prose"] = _prose
    page, style = ((_TEMPLATES / name).read_text("utf-8") for name in ("page.html", "page.css"))
    kept = ([b for b in blocks if not isinstance(b, Points) or b.lines] for blocks in sections.values())
    shown = [(heading, blocks) for heading, blocks in zip(sections, kept, strict=True) if blocks]
    return environment.from_string(page).render(
        title=title, subtitle=subtitle, sections=shown, footer=footer, style=style
    )
