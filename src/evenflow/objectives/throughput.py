"""Most total rate."""

import numpy as np

from evenflow.model.arrays import Floats
from evenflow.objectives.base import Objective, dot


class Throughput(Objective):
    def value(self, rates: Floats, loads: Floats) -> float:
        return float(rates.sum())

    def bound(self, prices: Floats, distances: Floats) -> float:
        # A demand's best response is all of its request below a price of 1, and nothing above.
        gaining = distances < 1
        surplus = dot(self.task.demands.requested[gaining], 1 - distances[gaining])
        return dot(prices, self.task.room) + surplus

    def price_scale(self, prices: Floats, distances: Floats) -> float:
        # Raising all prices lowers the bound as long as the demands that still gain would pay
        # more than the links are worth. The best factor lifts one demand's distance to just 1.
        requested = self.task.demands.requested
        paying = np.flatnonzero(distances > 0)
        bills = requested[paying] * distances[paying]
        near = (distances[paying] > 0.5) | np.isinf(bills)
        unspent = dot(prices, self.task.room) - float(bills[~near].sum())
        order = np.argsort(distances[paying][near])
        beyond = np.searchsorted(np.cumsum(bills[near][order]), unspent)
        if beyond == len(order):
            return 1.0
        # The margin keeps an elastic demand at 1 when someone adds the prices in another order.
        return (1 + 1e-12) / float(distances[paying][near][order[beyond]])
