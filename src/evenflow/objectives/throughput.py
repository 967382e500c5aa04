"""Most total rate."""

import math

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
        # An elastic demand leaves the bound infinite until its cheapest path costs 1. The margin
        # keeps it there when someone else adds the prices up in another order.
        least = float(distances[np.isinf(self.task.demands.requested)].min(initial=math.inf))
        return (1 + 1e-12) / least if 0 < least < math.inf else 1.0
