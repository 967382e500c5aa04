"""What every objective can say about an allocation and about link prices."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from evenflow.model.arrays import Floats
from evenflow.model.settings import Settings
from evenflow.model.task import Task


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """One goal on one task, in bit/s. Nothing here depends on how an answer was found."""

    task: Task
    settings: Settings
    rate_unit: float = 1.0
    """The rate that `fair` counts as one."""

    carries_all: ClassVar[bool] = False
    """True where every demand goes in full and less is better; else rates are chosen for more."""
    uses_weights: ClassVar[bool] = False
    uses_loads: ClassVar[bool] = True
    """False where the value depends on the demands' rates alone."""

    @abstractmethod
    def value(self, rates: Floats, loads: Floats) -> float:
        """The worth of the demands' rates and of the task's own link loads."""

    @abstractmethod
    def bound(self, prices: Floats, distances: Floats) -> float:
        """A value that no allocation beats, for any prices >= 0.

        `distances` holds the price of each demand's cheapest allowed path.
        """

    def gap(self, value: float, bound: float) -> float:
        """How far the value may be from the optimum, as a fraction of the bound."""
        shortfall = self.score(bound) - self.score(value)
        if shortfall <= 0:
            return 0.0
        return shortfall / bound if 0 < bound < math.inf else math.inf

    def score(self, value: float) -> float:
        """A value or bound with the sign that makes more better."""
        return -value if self.carries_all else value

    def price_scale(self, prices: Floats, distances: Floats) -> float:
        """A factor on all prices that makes the bound finite or tighter, where one is known."""
        return 1.0


def dot(left: Floats, right: Floats) -> float:
    """A dot product that, unlike BLAS, rounds the same way whatever the thread count."""
    return float((left * right).sum())
