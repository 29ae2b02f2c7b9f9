"""Takes a typed unit apart into factors with powers. No text reaches pint whole, since pint evaluates arithmetic."""

import re
import unicodedata

from fem.core.units.spellings import names_of

Factors = list[tuple[str, int]]

_LONGEST = 100
_SIGNS = str.maketrans(
    {
        "\N{MASCULINE ORDINAL INDICATOR}": "°",
        "\N{RING ABOVE}": "°",
        "\N{SUPERSCRIPT MINUS}": "-",
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NON-BREAKING HYPHEN}": "-",
        "\N{HYPHEN}": "-",
        "\N{DOT OPERATOR}": "·",
        "\N{BULLET OPERATOR}": "·",
        "\N{BULLET}": "·",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{DIVISION SLASH}": "/",
        "\N{DOUBLE PRIME}": " inch",
        '"': " inch",
    }
)
_DEGREES = r"(?:Δ?°|(?<![^\W\d])(?:deg(?:rees?|s)?[._]?|o(?=[cf]\b)|Δ(?=[cfk]\b))) ?"
_PHRASES = {
    rf"{_DEGREES}(?:c|\N{{CYRILLIC SMALL LETTER ES}}|celsius|centigrade)\b|\bcentigrade\b": " degC",
    rf"{_DEGREES}(?:f|fahrenheit)\b": " degF",
    rf"{_DEGREES}(?:k|kelvin)\b": " kelvin",
    rf"{_DEGREES}(?:r|rankine)\b": " degR",
    r"\bc°(?!\w)": " degC",
    r"\bf°(?!\w)": " degF",
    r"\br\.p\.m\b\.?": "rpm",
    r"\b(lb|kg)[-_]f\b": r"\1f",
    r"\bmetric[ _-]ton(?:ne)?s?\b": "tonne",
    r"\b(short|long)[ -]tons?\b": r"\1_ton",
    r"(pound|kilogram|tonne|ton)s?[ -]force\b": r"\1_force",
    r"\bsq\.? ?(in|ft|mm|cm|m)\b\.?": r"\1^2",
    r"\bcu\.? ?(in|ft|mm|cm|m)\b\.?": r"\1^3",
    r"\b(?:square|sq) (\w+)|\b(\w+) squared\b": r"\1\2^2",
    r"\bcubic (\w+)|\b(\w+) cubed\b": r"\1\2^3",
    r"\bpcf\b": "(lbm/ft^3)",
    r"\bpsf\b": "(lbf/ft^2)",
    r"\bksf\b": "(kip/ft^2)",
    r"\bper\b": "/",
}
_TOKEN = re.compile(
    r"""\s*(?:
        (?:(?P<word>g0|(?:[^\W\d]|[°%‰])+)|(?P<close>\)))
        (?:\s*(?:\^|\*\*)\s*(?:(?P<power>[-+]?\d)|[({](?P<bracketed>[-+]?\d)[)}])|(?P<bare>-\d|[2-9]))?(?!\d)
        |(?P<open>\()
        |(?P<one>1)(?=\s*/)
        |(?P<sign>[*/·.-])
    )""",
    re.VERBOSE,
)


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return re.sub(r"(?<=[^\W\d])\.(?=$|[-/·*)])", "", text.strip())  # the full stop of an abbreviation


def factors_of(text: str, slash_takes_rest: bool = False) -> Factors | None:
    """Each unit's name with its power, or None if the text is no product of units.

    Parameters
    ----------
    text : str
        Such as "N/mm2", "ft-lbf" or "um/(m K)".
    slash_takes_rest : bool
        Whether all that follows a slash divides, as in "W/m K". Otherwise only the next factor does.
    """
    if len(text) > _LONGEST:
        return None
    text = _tidy(text)
    factors: Factors = []
    outer: list[tuple[Factors, int]] = []  # what stands before each open bracket
    side = 1  # of the fraction: 1 above the line, and -1 below it
    last = "open"
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            return None
        position = token.end()
        power = int(token["power"] or token["bracketed"] or token["bare"] or 1)
        if token["one"]:
            last = "factor"
        elif token["sign"]:
            if last == "sign" or (last == "open" and token["sign"] != "/"):
                return None
            if token["sign"] == "/":
                side = -1
            last = "sign"
        elif token["open"]:
            outer.append((factors, side))
            factors = []
            side = 1
            last = "open"
        else:
            if token["word"]:
                *joined, final = names_of(token["word"])  # in kgm2, the power is the metre's alone
                group = [*((name, 1) for name in joined), (final, power)]
            elif outer and last == "factor":
                group = [(name, inner_power * power) for name, inner_power in factors]
                factors, side = outer.pop()
            else:
                return None
            factors += [(name, side * exponent) for name, exponent in group]
            if not slash_takes_rest:
                side = 1
            last = "factor"
    if outer or last != "factor":
        return None
    return factors
