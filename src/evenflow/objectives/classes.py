"""One value, bound and gap for an answer with several priority classes."""

import math
from collections.abc import Sequence

from evenflow.model.result import ClassProof


def overall(objective: str, classes: Sequence[ClassProof]) -> tuple[float, float, float]:
    """Value, bound and gap of the whole. Only the classes' own figures are proofs.

    The gap is the worst class's. `max-min` takes its value and bound from the lowest class, which
    is the first to go short; the other objectives add up their classes.
    """
    gap = max(proof.gap for proof in classes)
    if objective == "max-min":
        return classes[-1].value, classes[-1].bound, gap
    value = sum(proof.value for proof in classes)
    bound = sum(proof.bound for proof in classes)
    return value, math.inf if math.isnan(bound) else bound, gap
