"""How numbers read in the terminal and in the report."""

from collections.abc import Iterable, Mapping
from typing import Any

KIND_TITLES = {
    "model": "Models against outside references",
    "formula": "Formulas against print",
    "fit": "Fits",
    "self": "The solver against itself",
    "unstated": "Checks of no stated kind",
}


def shown(value: Any, digits: int = 4) -> str:
    """Format a value to `digits` significant figures. A sequence is joined by commas, and None is empty."""
    if isinstance(value, list | tuple):
        return ", ".join(shown(item, digits) for item in value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
    return "" if value is None else str(value)


def compared(check: Mapping[str, Any]) -> tuple[str, str]:
    """Format a check's difference, and its tolerance or else its target; in per cent unless they are absolute."""
    difference = float(check["difference"])
    limit = check.get("target") if check["tolerance"] is None else check["tolerance"]
    if check["absolute"]:
        return f"{difference:+.2g}", "" if limit is None else f"{float(limit):.2g}"
    return f"{100 * difference:+.2f} %", "" if limit is None else f"{100 * float(limit):.3g} %"


def kind_of(check: Mapping[str, Any]) -> str:
    """Return a check's key in `KIND_TITLES`. A stored result may be older than the kinds."""
    return str(check.get("kind", "unstated"))


def result_of(check: Mapping[str, Any]) -> str:
    """Return "pass", "FAIL", "known miss" or "context"."""
    if check["passed"] is None:
        return "known miss" if check.get("known_miss") else "context"
    return "pass" if check["passed"] else "FAIL"


def counts_by_kind(checks: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return a sentence for each kind of check. The kinds prove different things, so there is no total."""
    results: dict[str, list[str]] = {kind: [] for kind in KIND_TITLES}
    for check in checks:
        results[kind_of(check)].append(result_of(check))
    sentences = []
    for kind, of_kind in results.items():
        passed = of_kind.count("pass")
        judged = passed + of_kind.count("FAIL")
        misses = of_kind.count("known miss")
        parts = []
        if judged:
            parts.append(f"{passed} of {judged} within tolerance")
        if misses:
            parts.append("1 known miss" if misses == 1 else f"{misses} known misses")
        if parts:
            sentences.append(f"{KIND_TITLES[kind]}: {', and '.join(parts)}.")
    return sentences
