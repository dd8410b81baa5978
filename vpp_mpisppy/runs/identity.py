"""What a run was asked to do: its command, settings and input hashes."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from vpp_mpisppy.errors import InputError, log
from vpp_mpisppy.runs.files import write_atomically

# Of the entire checkpoint: this file, and the tasks' keys and contents. Added fields need no new number.
_FORMAT = 1
IDENTITY_FILE = "identity.json"
_LONGEST_VALUE = 70


@dataclass(frozen=True)
class Identity:
    """A checkpoint that lacks a setting is from a release before that setting, and had its default."""

    settings: Mapping[str, Any]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    sources: Mapping[str, Any] = field(default_factory=dict)  # of a module: see `plugin.sources`
    scenario_model: int = 0  # its version; 0 where the scenarios are drawn as they always were


def write_identity(folder: Path, identity: Identity) -> None:
    fields = {"format": _FORMAT, "identity": identity.settings, "versions": identity.versions}
    fields |= {"sources": identity.sources} if identity.sources else {}
    fields |= {"scenario_model": identity.scenario_model} if identity.scenario_model else {}
    write_atomically(folder / IDENTITY_FILE, json.dumps(fields, indent=1))


def saved_settings(folder: Path) -> dict[str, Any]:
    """Empty if there are none. `check_identity` reports damage."""
    try:
        return dict(json.loads((folder / IDENTITY_FILE).read_bytes())["identity"])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def has_other_scenarios(folder: Path, identity: Identity) -> bool:
    """Whether another version of the scenario model made this checkpoint. Call `check_identity` first."""
    return bool(
        json.loads((folder / IDENTITY_FILE).read_bytes()).get("scenario_model", 0) != identity.scenario_model
    )


def is_before_price_models(settings: Any) -> bool:
    """Whether the run fitted prices when ARIMA was the only model."""
    return "prices" in settings and bool(settings["prices"]) and "price_model" not in settings


def check_identity(folder: Path, identity: Identity, cure: str) -> None:
    """Refuse the checkpoint in `folder` unless it was made with `identity`."""
    try:
        saved = json.loads((folder / IDENTITY_FILE).read_bytes())
        if saved["format"] != _FORMAT:
            raise InputError(
                f"{folder} has checkpoint format {saved['format']}, from a later release. "
                f"Upgrade to go on with it. {cure}"
            )
        settings, defaults = json.loads(json.dumps([identity.settings, identity.defaults]))
        assumed = {name: value for name, value in defaults.items() if name in settings}
        assumed |= {"price_model": "arima"} if is_before_price_models(saved["identity"]) else {}
        differences = list(_differences(assumed | saved["identity"], settings))
        differences = differences or _changed_sources(saved.get("sources", {}), identity.sources)
        upgrades = list(_differences(saved["versions"], identity.versions))
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{folder / IDENTITY_FILE} is missing or damaged, so the run cannot go on. {cure}"
        ) from error
    if differences:
        raise InputError(
            f"{folder.parent} holds a run with other settings or inputs: {'; '.join(differences)}. "
            f"Repeat that run's options to go on with it. {cure}"
        )
    if identity.sources and "sources" not in saved:
        log.warning(
            f"{folder.parent} was begun by a release that kept no record of what the module imports and "
            f"reads. Its finished tasks are used, which is right only if none of that has changed. {cure}"
        )
    if upgrades and not has_other_scenarios(folder, identity):
        log.warning(
            f"{folder.parent} was begun with other software: {'; '.join(upgrades)}. Its finished tasks are "
            f"used, so the result may differ from that of an unbroken run. {cure}"
        )


def _changed_sources(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Only what both know counts: a module may read a cache in one run, and write it in another."""
    if not (old and new):
        return []
    files = [name for name, digest in new["files"].items() if old["files"].get(name, digest) != digest]
    # Another kind of CPU may round differently.
    scenarios = [
        f"the scenario '{name}'"
        for name, sums in new["scenarios"].items()
        if not all(
            map(partial(math.isclose, rel_tol=1e-11, abs_tol=1e-10), old["scenarios"].get(name, sums), sums)
        )
    ]
    return [f"{name} has changed" for name in files[:5] or scenarios[:1]]


def _differences(old: Any, new: Any, name: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from _differences(old.get(key), new.get(key), f"{name}.{key}" if name else key)
    elif old != new and json.dumps(old) != json.dumps(new):  # As text, NaN equals NaN.
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            for index, pair in enumerate(zip(old, new, strict=True)):
                yield from _differences(*pair, name=f"{name}[{index}]")
        else:
            yield f"{name} was {_brief(old)} and is now {_brief(new)}"


def _brief(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "..."
