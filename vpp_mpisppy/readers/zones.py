"""Matching Data.zone to the names that files give bidding zones."""

import re
from collections.abc import Sequence

from vpp_mpisppy.readers.words import mentions, words

# A country's code, then its other names.
_COUNTRIES = (
    "es|spain|spanish|espana|espanol|espanha|spanien", "pt|portugal|portugues|portuguese",
    "de|germany|german|deutschland|alemania", "fr|france|frankreich|francia", "fi|finland|finnland|suomi",
    "at|austria|osterreich", "be|belgium|belgien", "nl|netherlands|niederlande", "dk|denmark|danemark",
    "no|norway|norwegen", "se|sweden|schweden", "ch|switzerland|schweiz", "pl|poland|polen",
    "it|italy|italien|italia", "cz|czechia|tschechien", "hu|hungary|ungarn", "si|slovenia|slowenien",
    "lu|luxembourg|luxemburg",
    "ee|estonia", "lv|latvia", "lt|lithuania", "gb|britain", "ie|ireland", "gr|greece", "ro|romania",
)  # fmt: skip
_CODE_OF = {name: names[:2] for names in _COUNTRIES for name in names.split("|")}
_COUNTRY_NAME = "|".join(names[3:] for names in _COUNTRIES)
_COUNTRY_CODE = re.compile(
    rf"(?<![A-Za-z])({'|'.join(names[:2] for names in _COUNTRIES).upper()})(?![A-Za-z])"
)


def names_a_zone(text: str) -> bool:
    return mentions(text, _COUNTRY_NAME) or _COUNTRY_CODE.search(text) is not None or "BZN|" in text


def matching(wanted: str, names: Sequence[str]) -> list[int]:
    """The names that `wanted` fits best: exactly, at their start, as words, and last as any part."""
    sought = words(wanted)
    coded = [_CODE_OF.get(word, word) for word in sought]
    # Two letters stand in many names by chance, but two Chinese characters are an entire name.
    is_telling = len("".join(sought)) > 2 or not "".join(sought).isascii()
    tests = (
        lambda name: sought in (words(name), words(re.split(r"[(\[]", name)[0])),
        lambda name: _coded(name)[: len(coded)] == coded,
        lambda name: f" {' '.join(coded)} " in f" {' '.join(_coded(name))} ",
        lambda name: is_telling and "".join(sought) in "".join(words(name)),
    )
    for test in tests if sought else ():
        if found := [at for at, name in enumerate(names) if test(name)]:
            return found
    return []


def same_zone(one: str, other: str) -> bool:
    """Whether two names may stand for one zone, as 'Spain' and 'BZN|ES' do but 'SE3' and 'SE4' do not."""
    first, second = (
        {word for word in _coded(name) if word in _CODE_OF or word.isdigit()} for name in (one, other)
    )
    return first <= second or second <= first


def _coded(name: str) -> list[str]:
    """The name's words with each country as its code, and without the "de" of "precio de España"."""
    telling = words(re.sub(r"(?<= )(de|at|no|it|be)(?= )", "", name))
    return [_CODE_OF.get(word, word) for word in telling]
