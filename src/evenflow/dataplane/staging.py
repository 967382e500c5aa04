"""Getting from old splits to new ones safely, though devices take a change at different moments.

While a step is under way each demand has either its old split or its new one, so a link carries at
most the sum over the demands of the larger of the two.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from evenflow.dataplane.program import Path
from evenflow.dataplane.traffic import Capacities, Weights, loads, shares

TOLERANCE = 1.01
_ROUNDING = 1e-12


class Move(NamedTuple):
    rate: float
    old: Weights
    new: Weights


class Stage(NamedTuple):
    weights: dict[str, Weights]
    """Of the demands that change."""
    peak: float
    """The highest utilisation in any mix of this stage and the one before."""
    forced: bool
    """Not even one slot could move within the tolerance, so it goes as little past as it can."""


def held_limits(moves: Mapping[str, Move], capacities: Capacities) -> dict[str, float]:
    """Limits, at most each move's rate, under which all splits may change at once."""
    old = {demand: shares(move.old) for demand, move in moves.items()}
    new = {demand: shares(move.new) for demand, move in moves.items()}
    either = {name: _larger(old[name], new[name]) for name in moves if old[name] != new[name]}
    staying = loads((moves[name].rate, new[name]) for name in moves.keys() - either.keys())
    moving = loads((moves[name].rate, on_links) for name, on_links in either.items())
    rising = {
        link
        for name in either
        for link, share in new[name].items()
        if share > old[name].get(link, 0)
    }
    room = {
        link: max(0.0, capacities[link] - staying[link]) / moving[link]
        for link in rising & capacities.keys()
        if moving[link] > 0
    }
    return {
        name: move.rate * min([1.0, *(room.get(link, 1.0) for link in either.get(name, ()))])
        for name, move in moves.items()
    }


def stages(moves: Mapping[str, Move], capacities: Capacities) -> Iterator[Stage]:
    """Steps for traffic that must all be carried. Old and new weights have the same sum.

    No mix loads a link more than 1% past the largest of its capacity, the peak before the step and
    the peak at the end. The first peak bounds the later ones, so that the 1% never compounds.
    """
    moves = dict(moves)
    first = _peak(loads((move.rate, shares(move.old)) for move in moves.values()), capacities)
    last = _peak(loads((move.rate, shares(move.new)) for move in moves.values()), capacities)
    while waiting := {name: move for name, move in moves.items() if move.old != move.new}:
        held = loads((move.rate, shares(move.old)) for move in moves.values())
        ceiling = TOLERANCE * max(1.0, last, min(first, _peak(held, capacities)))
        least = min(_least_ceiling(move, held, capacities) for move in waiting.values())
        level = max(ceiling, least) * (1 + _ROUNDING)
        room = {link: level * capacity - held[link] for link, capacity in capacities.items()}
        changed = {}
        # Those with the farthest to go choose first, so that all advance together.
        for name in sorted(waiting, key=lambda name: -_distance(moves[name])):
            weights, rise = _advance(moves[name], room)
            if weights != moves[name].old:
                changed[name], moves[name] = weights, moves[name]._replace(old=weights)
            for link, more in rise.items():
                room[link] -= more
                held[link] += more
        yield Stage(changed, _peak(held, capacities), least > ceiling * (1 + _ROUNDING))


def _larger(one: Mapping[str, float], other: Mapping[str, float]) -> dict[str, float]:
    return {link: max(one.get(link, 0), other.get(link, 0)) for link in one.keys() | other.keys()}


def _peak(on_links: Mapping[str, float], capacities: Capacities) -> float:
    return max((on_links[link] / capacity for link, capacity in capacities.items()), default=0.0)


def _distance(move: Move) -> int:
    return (Counter(move.new) - Counter(move.old)).total()


def _pairs(move: Move) -> Iterator[tuple[Path, Path]]:
    """A path that has to lose weight, and one that has to gain."""
    old, new = Counter(move.old), Counter(move.new)
    return product(old - new, new - old)


def _least_ceiling(move: Move, held: Mapping[str, float], capacities: Capacities) -> float:
    """The utilisation that it takes to move one slot."""
    slot = move.rate / sum(move.new.values())
    entered = (capacities.keys() & set(gainer).difference(loser) for loser, gainer in _pairs(move))
    return min(
        max(((held[link] + slot) / capacities[link] for link in links), default=0.0)
        for links in entered
    )


def _advance(move: Move, room: Mapping[str, float]) -> tuple[Weights, dict[str, float]]:
    """The weights after moving all the slots that fit, and how much that adds to links."""
    slot = move.rate / sum(move.new.values())
    weights, shift = Counter(move.old), Counter[str]()
    for loser, gainer in _pairs(move):
        count = min(weights[loser] - move.new.get(loser, 0), move.new[gainer] - weights[gainer])
        for link in room.keys() & set(gainer).difference(loser):
            if (count + shift[link]) * slot > (free := max(0.0, room[link])):
                count = max(0, math.floor(free / slot) - shift[link])
        weights.update({loser: -count, gainer: count})
        shift.update(dict.fromkeys(gainer, count))
        shift.subtract(dict.fromkeys(loser, count))
    return dict(+weights), {link: shift[link] * slot for link in room.keys() & +shift}
