"""A closed rectangular frame whose two beams are pushed apart at mid-span, as in a rolling mill or a press."""

from dataclasses import dataclass, replace
from math import sqrt

from scipy.optimize import brentq

__all__ = ["ClosedFrame"]


@dataclass(frozen=True)
class ClosedFrame:
    """A closed rectangular frame of two posts and two beams, all of rectangular section.

    With l1 and J1 the posts' length and second moment of area, and l2 and J2 the beams', a load P at mid-span gives
    the corners and the posts the bending moment

        M = P l2/(8 (1 + A)),   A = l1 J2/(l2 J1)

    Parameters
    ----------
    post_length, beam_length : float
        Along the centre lines, in mm.
    thickness : float
        Of every section, across the plane of the frame, in mm.
    post_width, beam_height : float
        The sizes of the sections in the plane of the frame, in mm.

    Examples
    --------
    >>> ClosedFrame(1000, 1000, thickness=100, post_width=200, beam_height=200).corner_moment(16_000)
    1000000.0
    """

    post_length: float
    beam_length: float
    thickness: float
    post_width: float
    beam_height: float

    @property
    def stiffness_ratio(self) -> float:
        """A, the beams' bending stiffness over the posts'. Dimensionless."""
        return self.post_length / self.beam_length * (self.beam_height / self.post_width) ** 3

    @property
    def volume(self) -> float:
        """The volume of the four members, from their centre lines, in mm^3."""
        return 2 * self.thickness * (self.post_length * self.post_width + self.beam_length * self.beam_height)

    def corner_moment(self, load: float) -> float:
        """Return the bending moment at the corners and along the posts.

        Parameters
        ----------
        load : float
            The force that pushes the beams apart, in N.

        Returns
        -------
        float
            In N*mm.
        """
        return load * self.beam_length / (8 * (1 + self.stiffness_ratio))

    def post_stress(self, load: float) -> float:
        """Return the stress on the inner face of a post, from tension and bending.

        Parameters
        ----------
        load : float
            The force that pushes the beams apart, in N.

        Returns
        -------
        float
            In MPa.
        """
        area = self.thickness * self.post_width
        return load / (2 * area) + 6 * self.corner_moment(load) / (area * self.post_width)

    def beam_stress(self, load: float) -> float:
        """Return the bending stress on the outer face of a beam, at mid-span.

        Parameters
        ----------
        load : float
            The force that pushes the beams apart, in N.

        Returns
        -------
        float
            In MPa.
        """
        return 6 * (load * self.beam_length / 4 - self.corner_moment(load)) / (self.thickness * self.beam_height**2)

    def sized(self, load: float, allowable: float) -> "ClosedFrame":
        """Return the frame of these lengths and this thickness whose posts and beams both reach an allowable stress.

        A wider post draws more moment, so there may be several. This is the one with the narrowest posts.

        Parameters
        ----------
        load : float
            The force that pushes the beams apart, in N.
        allowable : float
            In MPa.

        Returns
        -------
        ClosedFrame
        """
        # A beam's moment lies between those for clamped and for hinged ends, which differ by a factor of two.
        hinged_height = sqrt(1.5 * load * self.beam_length / (self.thickness * allowable))

        def with_posts(width: float) -> ClosedFrame:
            def excess(height: float) -> float:
                return replace(self, post_width=width, beam_height=height).beam_stress(load) - allowable

            beam_height = brentq(excess, 0.7 * hinged_height, 1.01 * hinged_height)
            return replace(self, post_width=width, beam_height=beam_height)

        width = 0.99 * load / (2 * self.thickness * allowable)
        while with_posts(1.02 * width).post_stress(load) > allowable:
            width *= 1.02
        return with_posts(brentq(lambda trial: with_posts(trial).post_stress(load) - allowable, width, 1.02 * width))
