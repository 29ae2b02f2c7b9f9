"""Flow constants of superplastic aluminium alloys, in MPa and seconds."""

from typing import NamedTuple

from fem.core.errors import InputError, choose

SOURCE = (
    '"Computer modelling of metal-forming processes for structural superplastic materials", Vestnik Mashinostroeniya, '
    "2017, no. 2."
)


class Alloy(NamedTuple):
    """The flow constants of a superplastic alloy at one temperature, as `superplastic_alloy` returns them.

    Parameters
    ----------
    name : str
        The alloy.
    temperature : float
        In K.
    power : tuple of float
        The consistency in MPa and the rate exponent, in the order that `PowerLaw` takes them.
    perzyna : tuple of float
        The yield stress and the consistency in MPa, and the rate exponent, in the order that `Perzyna` takes
        them.
    """

    name: str
    temperature: float
    power: tuple[float, float]
    perzyna: tuple[float, float, float]


SUPERPLASTIC_ALLOYS = (
    Alloy("Al-12Si", 831, (63.8, 0.459), (0.262, 2466, 0.885)),
    Alloy("Al-12Si", 811, (57.5, 0.423), (0.312, 886, 0.753)),
    Alloy("Al-12Si", 791, (50.4, 0.386), (0.373, 574, 0.677)),
    Alloy("Al-12Si", 763, (44.0, 0.329), (0.639, 538, 0.633)),
    Alloy("Al-33Cu", 793, (17.3, 0.555), (0.065, 47.09, 0.733)),
    Alloy("Al-33Cu", 753, (23.3, 0.456), (0.206, 39.65, 0.575)),
    Alloy("Al-33Cu", 713, (46.4, 0.454), (0.211, 111.5, 0.589)),
    Alloy("Al-33Cu", 633, (169, 0.412), (0.746, 662.2, 0.582)),
    Alloy("Al-Cu-0.4Zr", 793, (613, 0.649), (0.367, 2575, 0.839)),
    Alloy("Al-Cu-0.4Zr", 753, (777, 0.579), (0.622, 7899, 0.847)),
    Alloy("Al-Cu-0.4Zr", 713, (601, 0.481), (1.312, 6481, 0.751)),
    Alloy("Supral", 763, (204, 0.495), (0.760, 487.2, 0.635)),
    Alloy("Supral", 743, (170, 0.439), (1.071, 593.3, 0.628)),
    Alloy("Supral", 723, (208, 0.443), (1.232, 501.8, 0.584)),
)


def superplastic_alloy(name: str, temperature: float | None = None) -> Alloy:
    """Return the flow constants of a superplastic aluminium alloy at one temperature.

    The constants come from Vestnik Mashinostroeniya, 2017, no. 2, and are not interpolated.

    Parameters
    ----------
    name : str
        In any letter case: "Al-12Si", "Al-33Cu", "Al-Cu-0.4Zr" or "Supral".
    temperature : float, optional
        A tabulated one, in K. By default, the highest.

    Returns
    -------
    Alloy

    Examples
    --------
    >>> sheet = fem.PowerLaw(70e3, 0.33, *fem.superplastic_alloy("Supral", 743).power)
    >>> sheet.rate_exponent
    0.439
    """
    names = {row.name.lower(): row.name for row in SUPERPLASTIC_ALLOYS}
    listed_name = choose("alloy", names.get(name.strip().lower(), name), names.values())
    rows = [row for row in SUPERPLASTIC_ALLOYS if row.name == listed_name]
    for row in rows:
        if temperature is None or abs(row.temperature - temperature) < 0.5:
            return row
    tabulated = ", ".join(f"{row.temperature:g}" for row in rows)
    raise InputError(
        f"{listed_name} is tabulated at {tabulated} K, not at {temperature:g}. Choose one in K, or give the constants."
    )
