"""Finds the strain rate and the stress, and their units, among the headings of a table of flow stresses."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from fem.core.errors import InputError, require
from fem.core.units import conversion_factor, require_one_meaning
from fem.io.tables import bare_unit, is_number, split_heading


@dataclass(frozen=True)
class FlowQuantity:
    """A quantity to look for. The pattern `words` names its column, and `modifiers` would change what it means."""

    name: str
    unit: str
    words: str
    modifiers: str


_SCALED = (
    r"(?<![a-z])(?:log|lg|ln)(?![a-z])|10\W{0,2}\d|\de-?\d|(?:\bx|[*\N{MULTIPLICATION SIGN}]) ?\d"
    r"|micro|milli|kilo|mega|thousand|\N{GREEK SMALL LETTER MU}"
)
_RATE = FlowQuantity(
    "strain rate",
    "1/s",
    r"rate|dot\b|скорост|geschw|vitesse|velocid|\N{COMBINING DOT ABOVE}|\N{GREEK SMALL LETTER XI}|d\w+/dt",
    rf"{_SCALED}|%|percent|\b(?:[mcu]?m|inch(?:es)?|k?n|[mk]pa)\b",
)
_STRESS = FlowQuantity(
    "stress", "MPa", r"stress|sigma|напряж|spannung|contrainte|tensi|\N{GREEK SMALL LETTER SIGMA}", rf"{_SCALED}|\bk\b"
)
QUANTITIES = (_RATE, _STRESS)
_UNCERTAINTY = r"\b(?:std|dev|deviation|error|sd|uncertainty)\b|\N{PLUS-MINUS SIGN}"
_ANOTHER_QUANTITY = r"\b(?:strain|time|temp\w*|speed|force|load|displacement|extension|elongation)\b"
_ANY_UNIT = (
    r"[(\[]\s*[^\s)\]]|, *\S|(?<!\w)/|/(?!dt)|\b(?:per|[mc]m|k?n|[kl][gb]f?|tons?|kips?|min|sec|rpm|\w?(?:si|bar|pa))\b"
    r"|\b(?:hour|dai|year)ly\b"
)
_TEMPERATURE = (
    r"temperat|\btemp\d*\b|темп|^t\b(?!\W*(?:m?s|sec|min|h|mm)\b)|furnace|\boven\b|thermocouple"
    r"|(?:°|\bo(?=c)|\bdeg(?:rees?)?) ?[cf\N{CYRILLIC SMALL LETTER ES}]\b|celsius|kelvin|fahrenheit"
    r"|[(\[][ck][)\]]"
)
_NOT_TEST_TEMPERATURE = (
    r"\b(?:rise|increase|delta|ambient|room|rate|gradient)\b|\N{GREEK SMALL LETTER DELTA}|[ck] ?/ ?(?:s|min|h)\b"
)
_MOST_UNIT_WORDS = 5


@dataclass(frozen=True)
class _Unit:
    """A unit as it is spelled, its factor to the quantity's standard unit, and the rest of its heading."""

    spelling: str
    factor: float
    rest: str


def _spaced(heading: str) -> str:
    """Put blanks or square brackets for the other marks that set a unit off, as in "stressKPa" or "stress:kPa"."""
    heading = re.sub(r"(?<!\^)\{([^{}]*)\}|<([^<>]*)>", r" [\1\2] ", heading)
    return re.sub(r"(?<=[A-Za-z][a-z]{2})(?=[A-Z])|[:=]|(?<=[^\W\d]{4})-(?!1$|1[^/])|(?<=[)\]])\*+$", " ", heading)


def _normalised(heading: str) -> str:
    return unicodedata.normalize("NFKD", _spaced(heading)).lower().replace("_", " ")


def _unit_candidates(heading: str) -> list[tuple[int, int]]:
    """The start and end of each run of words that may be a unit, the longest first."""
    words = list(re.finditer(r"[^\s,_\[\]]+", heading))[-20:]
    starts = {word.start() for word in words}
    for word in words:  # "rate/s", "stress/MPa" and "rate(1/s)", but not the "/min" of "mm/min"
        name = re.match(r"([^/(]+)[/(]", word[0])
        if name and any(re.search(quantity.words, _normalised(name[1])) for quantity in QUANTITIES):
            starts |= {word.start() + name.end(1), word.start() + name.end()}
    spans = [
        (start, word.end())
        for start in starts
        for word in [word for word in words if word.end() > start][:_MOST_UNIT_WORDS]
        if "," not in heading[start : word.end()]
    ]
    return sorted(spans, key=lambda span: (span[0] - span[1], span[0]))


def _unit_in(heading: str, quantity: FlowQuantity) -> _Unit | None:
    """Find a unit of the quantity in a heading; None if there is none."""
    heading = _spaced(heading)
    for start, end in _unit_candidates(heading):
        phrase = bare_unit(heading[start:end])
        if phrase.count("(") != phrase.count(")"):  # the end of "(mean, 1/s)"
            phrase = phrase.strip("()")
        if quantity is _STRESS:
            phrase = re.sub(r"(?i)mpa", "MPa", phrase)  # no metal flows at millipascals
        if re.match(r"(?i)(strain|in|at)[ _]|\N{GREEK SMALL LETTER EPSILON}", phrase) or not phrase:
            continue
        for spelling in dict.fromkeys([phrase.replace("_", " "), phrase.replace("_", "/")]):
            with suppress(InputError):
                factor = conversion_factor(spelling, quantity.unit, quantity.name)
                if spelling != "at":  # to pint, a technical atmosphere
                    return _Unit(spelling, factor, f"{heading[:start]} {heading[end:]}")
    return None


def is_heading(cell: str) -> bool:
    """Whether a cell names the strain rate or the stress, or gives a unit of either."""
    if is_number(cell):
        return False
    return any(re.search(quantity.words, _normalised(cell)) or _unit_in(cell, quantity) for quantity in QUANTITIES)


def scale_of(where: str, heading: str, quantity: FlowQuantity) -> tuple[float, str]:
    """The factor of the heading's unit, and words for it. Whatever else could change the values' meaning is refused."""
    unit = _unit_in(heading, quantity)
    rest = _normalised(unit.rest if unit else heading)
    if unit:
        second = _unit_in(unit.rest, quantity)
        is_unclear = re.search(quantity.modifiers, rest) or (second and second.factor != unit.factor)
    else:
        is_unclear = re.search(quantity.modifiers, rest) or re.search(_ANY_UNIT, rest)
    if is_unclear:
        require_one_meaning(split_heading(heading)[1], f"the {quantity.name} ({where})")
        remedy = f"Give plain values, under a heading such as '{quantity.name} ({quantity.unit})'."
        if quantity is _RATE and re.search(r"\b(?:[mc]?m|in|мм)\b", rest):
            remedy = f"Divide a crosshead's speed by the gauge length. {remedy}"
        raise InputError(f"{where}: cannot tell the unit of the {quantity.name} from {heading!r}. {remedy}")
    if unit is None:
        return 1.0, f"taken to be in {quantity.unit}"
    return unit.factor, f"in {unit.spelling}"


def choose_columns(where: str, headings: dict[int, str]) -> list[int]:
    """The rate's column and the stress's: by their names, or else by their units, or else as the only other one."""
    candidates = {
        column: heading for column, heading in headings.items() if not re.search(_UNCERTAINTY, _normalised(heading))
    }
    matches = []
    for quantity in QUANTITIES:
        columns = [column for column, heading in candidates.items() if re.search(quantity.words, _normalised(heading))]
        columns = columns or [column for column, heading in candidates.items() if _unit_in(heading, quantity)]
        require(len(columns) < 2, f"{where}: {len(columns)} columns could be the {quantity.name}. Keep one.")
        matches.append(columns)
    if len(headings) == 2 and sum(map(len, matches)) == 1:
        remaining = [
            column
            for column in headings
            if [column] not in matches and not re.search(_ANOTHER_QUANTITY, _normalised(headings[column]))
        ]
        matches = [columns or remaining for columns in matches]
    chosen = [column for columns in matches for column in columns]
    require(
        len(set(chosen)) == 2,
        f"{where}: cannot tell which columns are the strain rate and the stress. Head them 'strain rate (1/s)' "
        "and 'stress (MPa)'.",
    )
    return chosen


def has_unit(heading: str, quantity: FlowQuantity) -> bool:
    return _unit_in(heading, quantity) is not None


def factor_of(unit: str, quantity: FlowQuantity) -> float | None:
    """The factor from `unit` to the quantity's standard unit. None for a unit of another quantity."""
    match = _unit_in(unit, quantity)
    return match.factor if match and not match.rest.strip() else None


def is_shear(heading: str) -> bool:
    """Whether a heading names a stress or a rate in shear, and not the equivalent one."""
    words = _normalised(heading)
    names_shear = re.search(r"shear|schub|scher|cisaill|сдвиг|\b(?:tau|gamma)\b|\N{GREEK SMALL LETTER TAU}", words)
    return bool(names_shear) and not re.search(r"equiv|effective|mises", words)


def is_temperature(heading: str) -> bool:
    """Whether a heading names the temperature of the test, or gives a unit of temperature."""
    words = _normalised(heading)
    if re.search(rf"{_UNCERTAINTY}|{_NOT_TEST_TEMPERATURE}", words):
        return False
    return bool(re.search(_TEMPERATURE, words))
