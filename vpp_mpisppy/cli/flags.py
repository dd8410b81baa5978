"""How a command line spells the options that messages name in Python's way."""

import re
import shlex
from dataclasses import fields

import vpp_mpisppy
from vpp_mpisppy.data_options import Data
from vpp_mpisppy.options import Output, Problem, Settings
from vpp_mpisppy.paper.design import Study

OPTIONS = {
    kind.__name__: {field.name: field for field in fields(kind)}
    for kind in (Problem, Data, Settings, Output, Study)
}
_FLAGS = {"slopes": "--slope", "cases": "--case"}  # where the names differ
# A path or a file's name, such as in/Data.prices.csv, is no option.
_FIELD = re.compile(rf"(?<![\w/.-])({'|'.join(OPTIONS)})\.(\w+)\b(?![.-]\w|/)")
_ARGUMENT = re.compile(r"""(\w+)=('[^']*'|"[^"]*"|\{[^{}]*\}|\([^()]*\)|\[[^\[\]]*\]|[^,()\s]+)""")
_WORD = r"""'[^']*'|"[^"]*"|[^,()\[\]\s]+"""
_CALLED = "|".join([*OPTIONS, *(name for name in vpp_mpisppy.__all__ if name.startswith("run_"))])
_CALL = re.compile(rf"(?<![\w/.-])(?:{_CALLED})\((?:{_ARGUMENT.pattern}(?:, )?)+\)")


def flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def as_flags(text: str) -> str:
    """`Data.start` becomes --start, and `Settings(sampling='sobol')` becomes --sampling sobol."""
    text = _CALL.sub(lambda call: " ".join(_option(*pair) for pair in _ARGUMENT.findall(call[0])), text)
    return _FIELD.sub(lambda found: flag(found[2]) if found[2] in OPTIONS[found[1]] else found[0], text)


def _option(name: str, value: str) -> str:
    if value in ("True", "..."):
        return flag(name)
    if value == "False":
        return flag(f"no_{name}")
    if value[0] == "{":
        return f"{flag(name)} " + value[1:-1].replace("': ", "=").replace("'", "").replace(",", "")
    words = [word[1:-1] if word[0] in "'\"" else word for word in re.findall(_WORD, value)]
    return f"{flag(name)} {'/'.join(words) if value[0] == '(' else shlex.join(words)}"
