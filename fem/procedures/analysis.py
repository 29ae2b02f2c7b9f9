"""The base class of users' analyses."""

from abc import ABC, abstractmethod

from fem.core.description import Description
from fem.post.outcome import Outcome
from fem.procedures.model import Model
from fem.solvers.steps import Static


class Analysis(Description, ABC):
    """The base of an analysis of your own, made of a model's methods. A job runs it by `[analysis] type = ...`.

    Its constructor's arguments are its job keys. Its outcome goes into the report, sweeps and mesh refinement as any
    other's does.

    Examples
    --------
    The factor on the last step's loads at which a linear model first reaches a stress:

    >>> class Allowable(fem.Analysis):
    ...     def __init__(self, stress: float):
    ...         self.stress = stress
    ...
    ...     def run(self, model, *steps):
    ...         result = model.solve(*steps)
    ...         factor = self.stress / result.peak("von_mises").value
    ...         return fem.Outcome(result, quantities={"factor": fem.Quantity(factor)})
    """

    @abstractmethod
    def run(self, model: Model, *steps: Static) -> Outcome:
        """Solve the model, and say what was found.

        Parameters
        ----------
        model : Model
            The job's.
        *steps : Static
            The job's steps, each with the job's own supports and loads. There is at least one.
        """
