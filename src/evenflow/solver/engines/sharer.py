"""`fair` and `utility`: as `throughput`, but marginal utility falls as a demand's rate grows."""

from dataclasses import replace

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Mask
from evenflow.objectives.base import dot
from evenflow.solver.answer import Answer
from evenflow.solver.engines.base import Start
from evenflow.solver.engines.rationer import Rationer
from evenflow.solver.kernels.moves import LOG_MARGINAL_RANGE
from evenflow.solver.reshaping import at_rates, water_filled
from evenflow.solver.router import loads_of

# Up to this α, utilities of rates in bit/s stay well within the range of floats.
_HIGHEST_PLAIN_ALPHA = 16.0
_SATISFIED = 1 - 1e-12


class Sharer(Rationer):
    primal_emphasis = 1.0
    stiffness = 1.0

    def begin(self, start: Start | None) -> None:
        self.alpha = self.exponent()
        if start is None:
            weight = self.worth ** (1 / max(self.alpha, 1.0))
            filled = water_filled(self.allocation, self.task, weight)[0]
            self.place(at_rates(self.allocation, filled.rates))
        else:
            known = np.where(self.rates > 0, self.rates, self.requested)
            self.place(at_rates(self.allocation, np.minimum(known, self.requested)))
        multipliers = self.multipliers if start is None else start.prices - self.marginal_cost()[0]
        self.set_multipliers(np.maximum(multipliers, 0.0) * (self.alpha <= _HIGHEST_PLAIN_ALPHA))
        self._follow_the_poorest()

    def exponent(self) -> float:
        return float(self.objective.settings.alpha)

    def step(self) -> None:
        self._follow_the_poorest()
        super().step()

    def _follow_the_poorest(self) -> None:
        """At a huge α, count rates in the least that falls short, so that prices stay near 1."""
        if self.alpha > _HIGHEST_PLAIN_ALPHA:
            unit = float(self.rates[self._short()].min())
            log_factor = (self.alpha - 1) * np.log(unit / self.unit)
            self.unit = unit
            factor = np.exp(np.clip(log_factor, -100, 100))
            self.multipliers = np.minimum(self.multipliers * factor, 1e100)
            self.set_multipliers(self.multipliers)

    def _short(self) -> Mask:
        """The demands that want more; if none does, those that could have had less."""
        flexible = self.worth > 0
        short = flexible & (self.rates < _SATISFIED * self.requested)
        return short if short.any() else flexible

    def _marginal(self, rates: Floats) -> Floats:
        if self.alpha == 1:
            return self.worth / rates
        exponent = -self.alpha * np.log(rates / self.unit)
        clipped = np.clip(exponent, -LOG_MARGINAL_RANGE, LOG_MARGINAL_RANGE)
        return self.worth / self.unit * np.exp(clipped)

    def typical_price(self) -> Floats:
        """α times the harmonic mean of the marginal utility of each link's users."""
        flexible = self.worth > 0
        response = np.divide(1.0, self._marginal(self.rates), where=flexible, out=0.0 * self.rates)
        paths, path_rates = self.allocation.paths, self.allocation.path_rates
        weighted = Allocation(paths, path_rates * response[paths.owner])
        # A sliver of average traffic gives a link that nobody uses a typical price too.
        sliver = 1e-3 * np.where(self.loads > 0, self.loads, 1.0)
        average = dot(self.rates, response) / dot(self.rates, flexible.astype(np.float64))
        if self.alpha > 1:
            sliver = sliver * (self.loads == 0)
            average = 1 / np.median(self._marginal(self.rates)[self._short()])
        total = loads_of(weighted, len(sliver))
        total = np.where(total > 0, total, self.loads * average) + sliver * average
        return max(self.alpha, 0.3) * (self.loads + sliver) / total

    def path_price(self) -> float:
        return float(self._marginal(self.rates)[self.worth > 0].min())

    def spending(self) -> float:
        # Above α = 1 small demands that have all they ask would drown out the others.
        counted = self._short() if self.alpha > 1 else self.worth > 0
        return dot(self._marginal(self.rates)[counted], self.rates[counted])

    def regret(self) -> float:
        """Summed from each demand's own ratio of best rate to rate, free of cancellation."""
        flexible, alpha = self.worth > 0, self.alpha
        rates, distances = self.rates[flexible], self.distances[flexible]
        marginal = self._marginal(self.rates)[flexible]
        with np.errstate(divide="ignore", over="ignore"):
            growth = np.log(marginal / distances) / alpha
            growth = np.minimum(growth, np.log(self.requested[flexible] / rates))
            growth[np.abs(growth) < 1 - _SATISFIED] = 0.0
            gain = growth if alpha == 1 else np.expm1((1 - alpha) * growth) / (1 - alpha)
            return dot(rates, marginal * gain - distances * np.expm1(growth))

    def ceiling(self) -> Floats:
        return np.minimum(self.requested, 1.02 * self.rates)

    def answer(self, allocation: Allocation) -> Answer:
        safe = self.safe(allocation)
        if self.alpha <= _HIGHEST_PLAIN_ALPHA:
            return Answer.of(self.objective, safe, self.prices, self.distances)
        unit = float(safe.rates.min())
        factor = np.exp(min((self.alpha - 1) * np.log(unit / self.unit), 100))
        objective = replace(self.objective, rate_unit=unit)
        return Answer.of(objective, safe, self.prices * factor, self.distances * factor)


class CostlySharer(Sharer):
    """`utility`. Its exponential link cost enters each step by its tangent at the present load."""

    def exponent(self) -> float:
        return 1.0

    def marginal_cost(self) -> tuple[Floats, Floats]:
        capacity = np.where(self.usable, self.task.network.capacity, np.inf)
        utilization = np.minimum((self.task.reserved + self.loads) / capacity, 1.0)
        cost = self.objective.settings.cost_weight / capacity * np.exp(utilization)
        return cost, cost / capacity
