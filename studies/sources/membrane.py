"""The membrane's published forming times, in seconds, for Supral at 763 K, a half-width of 20 and a thickness of 1."""

from fem import Check, superplastic_alloy
from fem.handbook.membranes import FlowLaw, blow_strip

CITATION = (
    '"Computer modelling of metal-forming processes for structural superplastic materials", Vestnik Mashinostroeniya, '
    "2017, no. 2."
)
SOURCE = "Vestnik Mashinostroeniya, 2017"
PRESSURES = (0.1, 0.2, 0.3, 0.4, 0.5)
TIMES = {"power": (3360, 828, 365, 204, 130), "perzyna": (3300, 819, 396, 241, 166)}


def tabulated_law(law: str, alloy: str = "Supral", temperature: float | None = 763) -> FlowLaw:
    row = superplastic_alloy(alloy, temperature)
    return FlowLaw(*row.perzyna[1:], 0.0, row.perzyna[0]) if law == "perzyna" else FlowLaw(*row.power)


def against_print(law: str, pressure: float) -> Check:
    time = blow_strip(tabulated_law(law), 20, 1, pressure=pressure).time[-1]
    printed = TIMES[law][PRESSURES.index(pressure)]
    return Check(
        f"forming time by formula, {law} law, {pressure:g} MPa",
        time,
        printed,
        0.005,
        "published",
        SOURCE,
        unit="s",
        kind="formula",
    )
