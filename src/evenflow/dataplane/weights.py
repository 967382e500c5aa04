"""Split ratios as whole numbers."""

from collections.abc import Mapping

from evenflow.dataplane.program import Path


def rounded(rates: Mapping[Path, float], slots: int) -> dict[Path, int]:
    """Weights that add up to `slots`, by largest remainder, which errs by less than one slot.

    Paths that get no slot are left out, so nothing is left where nothing is sent.
    """
    total = sum(rates.values())
    quotas = {path: rate / total * slots for path, rate in sorted(rates.items()) if rate > 0}
    weights = {path: int(quota) for path, quota in quotas.items()}
    by_remainder = sorted(quotas, key=lambda path: weights[path] - quotas[path])
    for path in by_remainder[: slots - sum(weights.values())]:
        weights[path] += 1
    return {path: weight for path, weight in weights.items() if weight}
