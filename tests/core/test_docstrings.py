"""Reading numpydoc docstrings."""

import pytest

from fem.core.docstrings import DocumentedParameter, parameters_of, summary_of


class Base:
    """Base.

    Parameters
    ----------
    density : float, optional
        In tonne/mm^3.
    x : float
        Overridden.
    """


class Derived(Base):
    """A summary
    on two lines.

    note : this is no parameter
        Nor this.

    Parameters
    ----------
    x, y : float, default 0
        The place,
        in mm.

        A second paragraph.
    *rules : Hardening
        Any number.
    bare
        It has no type.

    Returns
    -------
    value : float
        In N.
    """


def test_parameters_are_read_from_their_section_and_inherited():
    place = DocumentedParameter("float, default 0", "The place, in mm. A second paragraph.")
    assert parameters_of(Derived) == {
        "density": DocumentedParameter("float, optional", "In tonne/mm^3."),
        "x": place,
        "y": place,
        "rules": DocumentedParameter("Hardening", "Any number."),
        "bare": DocumentedParameter("", "It has no type."),
    }
    assert summary_of(Derived) == "A summary on two lines."
    assert parameters_of(lambda x: x) == {}


@pytest.mark.parametrize(
    ("description", "unit"),
    [
        ("In MPa; or text with a unit.", "MPa"),
        ("The torque, in N mm.", "N mm"),
        ("In N*s/mm, or in N*mm*s/rad about an axis.", "N*s/mm"),
        ("In 1/K.", "1/K"),
        ("In mm/s^2 along z.", "mm/s^2"),
        ("In radians.", "rad"),
        ("A temperature, in degrees Celsius.", ""),
        ("It acts in steps, as in Newton's method.", ""),
        ("Dimensionless. The stress is in MPa.", ""),
    ],
)
def test_the_unit_is_read_from_the_description(description, unit):
    assert DocumentedParameter(description=description).unit == unit
