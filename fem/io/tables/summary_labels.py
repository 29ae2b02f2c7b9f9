"""The words that label a row as a total or a statistic, and what such a row would hold."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.io.tables.cells import tidy

Statistic = Callable[[Floats], float]

TOTAL = (
    r"(?:grand |sub-? ?)?totals?|totale|totaal|sums?|(?:gesamt|zwischen)?summe|summa|(?:ins)?gesamt|somme|somma|suma"
    r"|gesamtergebnis|razem|celkem|toplam|итого|всего|сумма|общо|合计|总计|合計|σ|∑"  # noqa: RUF001
)
STATISTICS: dict[str, Statistic] = {
    r"mean|average|avg|mittel(?:wert)?|moyenne|media|promedio|среднее": np.mean,
    r"median": np.median,
    r"max(?:imum)?": np.max,
    r"min(?:imum)?": np.min,
}
SPREAD = (
    r"(?:standard|std?\.?)[ _]?(?:dev(?:iation)?|err(?:or)?)(?:\.?[sp])?|variance|coeff(?:icient|\.)? of var(?:iation)?"
    r"|standardabweichung|stabw|varianz|[ée]cart[- ]type|desviaci[oó]n est[aá]ndar|ско|дисперсия"
)
"""Names of measures of scatter, which cannot be those of a load case or a specimen."""
COUNT = r"count|anzahl|количество|(?:number|no\.?) of \w+"
DEVIATIONS: list[Statistic] = [lambda cells: float(np.std(cells, ddof=1)), np.std]
SHORT_NAMES: dict[str, list[Statistic]] = {
    COUNT: [len],
    r"std|s\.?d": DEVIATIONS,
    r"n|samples|records|points|rows": [len],
    r"range|span|spannweite|peak[- ]to[- ]peak|p-p": [np.ptp],
    r"amplitude": [lambda cells: np.ptp(cells) / 2],
    r"rms": [lambda cells: np.sqrt(np.mean(cells**2))],
    r"var": [lambda cells: float(np.var(cells, ddof=1)), np.var],
    r"co?v": [
        lambda cells: float(np.std(cells, ddof=1) / np.mean(cells)),
        lambda cells: float(100 * np.std(cells, ddof=1) / np.mean(cells)),
    ],
}
"""Names of statistics that may as well name a row of data, as "std" and "N" do."""
NUMERIC_CHARACTERS = b"0123456789+-eE.,:/ \n"

# A label, and any words that qualify it, as in "total load".
_LABEL = re.compile(
    rf"\n[ *]*(?=[^\d\n])({'|'.join([TOTAL, SPREAD, *STATISTICS, *SHORT_NAMES])})(?:[ *.:=]*|([ _(\[].*))$",
    re.MULTILINE,
)
_LAST_WORD_TOTAL = re.compile(r" ((?:sub)?total)([ *.:=]*)$", re.MULTILINE)


class Label(NamedTuple):
    """The word that labels a row, and whether other words qualify it, as in "total load"."""

    word: str
    is_qualified: bool


def labelled_rows(column: Sequence[str]) -> dict[int, Label]:
    """The rows whose cell is such a label, as "Mean", "total load" and "Day 1 total" are."""
    text = "\n" + "\n".join(column)
    if not text.encode().translate(None, NUMERIC_CHARACTERS):
        return {}
    if text.count("\n") > len(column):
        text = "\n" + "\n".join(map(tidy, column))
    text = text.lower()
    labels = {}
    for pattern in (_LAST_WORD_TOTAL, _LABEL):
        row = -1
        position = 0
        for match in pattern.finditer(text):
            row += text.count("\n", position, match.end())
            position = match.end()
            labels[row] = Label(match[1], pattern is _LAST_WORD_TOTAL or bool(match[2]))
    return dict(sorted(labels.items()))
