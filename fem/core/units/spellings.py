"""The words for units that engineers type, as the names that pint has for them. Nothing here needs pint."""

import re

# Where the case of a letter is the meaning.
_EXACT = {
    "mPa": "millipascal", "mN": "millinewton", "MN": "meganewton", "nm": "nanometer", "mg": "milligram",
    "Mg": "megagram", "ms": "millisecond", "mbar": "millibar", "mHz": "millihertz", "Mpsi": "megapsi",
    "MPa": "megapascal", "Mpa": "megapascal", "MPA": "megapascal", "MHz": "megahertz", "Mhz": "megahertz",
    "t": "tonne", "g": "gram", "K": "kelvin", "C": "degC", "F": "degF", "kp": "kgf", "gm": "gram",
    "r": "turn", "U": "turn", "gn": "standard_gravity", "g0": "standard_gravity",
    "\N{CYRILLIC CAPITAL LETTER KA}": "kelvin",
}  # fmt: skip

# For each of pint's names, the words that mean it in any case.
_ANY_CASE = {
    "meter": "m м",
    "millimeter": "mm мм",
    "centimeter": "cm см",
    "kilometer": "km км",
    "micrometer": "um μm мкм",
    "inch": "in inch",
    "foot": "ft foot",
    "newton": "n н newton",
    "kilonewton": "kn кн",
    "decanewton": "dan",
    "kgf": "kgf кгс",
    "tf": "tonne_force",
    "lbf": "lbf",
    "ozf": "ozf",
    "kip": "kip kips",
    "pascal": "pa па",
    "hectopascal": "hpa",
    "kilopascal": "kpa кпа",
    "megapascal": "мпа",
    "gigapascal": "gpa гпа",
    "bar": "bar barg",
    "kilobar": "kbar",
    "atm": "atm",
    "psi": "psi psig",
    "ksi": "ksi kpsi",
    "megapsi": "msi",
    "kilogram": "kg kgs кг",
    "pound": "lb lbs pound pounds",
    "avoirdupois_pound": "lbm",
    "ounce": "oz ounce ounces",
    "second": "s sec secs с сек",  # noqa: RUF001
    "minute": "min mins мин",
    "hour": "h hr hrs ч",
    "hertz": "hz гц",
    "kilohertz": "khz кгц",
    "radian": "rad рад",
    "degree": "deg degs °",
    "turn": "rev revs tr об",  # noqa: RUF001
    "cubic_centimeter": "cc",
    "rpm": "rpm",
    "rps": "rps",
    "percent": "% pct",
    "permille": "‰",
    "ppm": "ppm microstrain microstrains μstrain ustrain με μe ue",
    "dimensionless": "strain ε",
}
_NAME_OF = {word: name for name, words in _ANY_CASE.items() for word in words.split()}

_TON = r"(?:[kmgμu]|kilo|mega|giga|milli|micro)?tons?"
# Words that case or custom leaves with several meanings: a pattern, and what to write for each meaning.
_AMBIGUOUS = {
    rf"(?i:{_TON}|tn)": "tonne (1000 kg), short_ton (2000 lb) or long_ton (2240 lb)",
    rf"(?i:{_TON}_?f(?:orce)?|force_tons?)": "tf (9807 N), short_ton_force (8896 N) or long_ton_force (9964 N)",
    r"(?i:mt)": "tonne for a metric ton, kg for a thousandth of one, or m for a metre",
    r"(?i:cwt|hundredweights?)": "short_hundredweight (100 lb) or long_hundredweight (112 lb)",
    r"(?i:mpa)": "MPa (megapascal) or mPa (millipascal)",
    r"(?i:mn)": "MN (meganewton) or mN (millinewton)",
    r"(?i:mg)": "Mg (megagram) or mg (milligram)",
    r"(?i:ms)|Msecs?": "ms (millisecond) or megasecond",
    r"Mrads?": "mrad (milliradian) or rad",
    r"(?i:mhz)": "MHz (megahertz) or mHz (millihertz)",
    r"(?i:mbar)": "mbar (millibar) or megabar",
    r"(?i:mpsi)": "Mpsi (a million psi) or millipsi",
    r"Mm": "mm (millimetre) or megameter",
    r"(?i:mils?)": "thou (0.001 in), mm, or mrad for an angle",
    r"(?i:grads?)": "deg (360 to a turn) or gon (400 to a turn)",
    r"(?i:gr)": "g (gram) or grain",
}

# Products that are written as one word, such as Nmm, kNm, Ns, ftlb and kgm.
_FORCE = r"(?:[kmμuc]|da)?n|k?н|кн|kgf|kg|kp|lbf|lbs?|kip|ozf?"
_LENGTH = r"mm|cm|m|in|ft|мм|м"
_JOINED = (
    re.compile(rf"({_FORCE})({_LENGTH})(s)?", re.IGNORECASE),
    re.compile(r"(in|ft)(lbf|lbs?|kips?|ozf?)", re.IGNORECASE),
    re.compile(r"([kM]?N|[kMm]?Pa)(s)"),
)


class AmbiguousWordError(Exception):
    """A word has several meanings. `choices` gives a spelling for each."""

    def __init__(self, word: str, choices: str) -> None:
        super().__init__(word, choices)
        self.word = word
        self.choices = choices


def names_of(word: str) -> list[str]:
    """The units whose product a word stands for. A word that is not listed here is left for pint to read.

    Parameters
    ----------
    word : str
        Letters with no power, such as "KN" or "Nmm".
    """
    if word in _EXACT:
        return [_EXACT[word]]
    for pattern, choices in _AMBIGUOUS.items():
        if re.fullmatch(pattern, word):
            raise AmbiguousWordError(word, choices)
    if word.lower() in _NAME_OF:
        return [_NAME_OF[word.lower()]]
    for joined in _JOINED:
        if match := joined.fullmatch(word):
            return [name for part in match.groups() if part for name in names_of(part)]
    return [word]
