"""The peers, and the formulation and options with which each was fastest in trials."""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Peer(NamedTuple):
    name: str
    library: str
    options: dict[str, Any]
    tolerance: float = 1e-2
    """The first tolerance to try."""
    gradual: bool = False
    """Whether its time depends so much on the tolerance that half steps are worth a run."""
    extras: tuple[str, ...] = ()
    form: str = ""


_SIMPLEX = {"solver": "simplex"}
_INTERIOR = {"run_crossover": "off", "parallel": "on"}
# Refinement buys digits that 0.1% does not need.
_UNREFINED = {"iterative_refinement_enable": False}

PEERS = {
    peer.name: peer
    for peer in (
        Peer("highs-dual", "highspy", _SIMPLEX, 1e-4),
        Peer("highs-primal", "highspy", _SIMPLEX | {"simplex_strategy": 4}, 1e-4),
        Peer(
            "highs-parallel", "highspy", _SIMPLEX | {"simplex_strategy": 3, "parallel": "on"}, 1e-4
        ),
        Peer("highs-ipx", "highspy", _INTERIOR | {"solver": "ipx"}),
        Peer("highs-hipo", "highspy", _INTERIOR | {"solver": "hipo"}, extras=("highspy_extras",)),
        Peer("pdlp", "ortools", {}, gradual=True),
        Peer("pdlp-presolve", "ortools", {"presolve_options": {"use_glop": True}}, gradual=True),
        Peer("pdlp-serial", "ortools", {"num_threads": 1}, gradual=True),
        Peer("clarabel", "clarabel", _UNREFINED),
        Peer("clarabel-qdldl", "clarabel", _UNREFINED | {"direct_solve_method": "qdldl"}),
        Peer("clarabel-faer", "clarabel", _UNREFINED | {"direct_solve_method": "faer"}),
        # With its default steps Clarabel may stall on cones.
        Peer("clarabel-cautious", "clarabel", _UNREFINED | {"max_step_fraction": 0.85}),
    )
}

# For each goal, the usual peers with their formulations. The likely winner goes first, so that
# the others can be cut off early.
_LINE_UPS = {
    "mlu": {
        "clarabel-qdldl": "theta/demand",
        "clarabel-faer": "theta/demand",
        "highs-dual": "theta/each",
        "highs-hipo": "theta/demand",
        "pdlp": "theta/each",
    },
    "throughput": {
        "pdlp": "rates/demand",
        "clarabel": "rates/demand",
        "highs-ipx": "rates/demand",
        "highs-dual": "rates/demand",
    },
    "throughput-ksp": {
        "pdlp": "packing/each",
        "highs-ipx": "packing/each",
        "clarabel": "packing/each",
        "highs-dual": "packing/each",
    },
    "fair-ksp": {"clarabel-cautious": "packing/each", "clarabel-qdldl": "packing/each"},
}
_FORMULATIONS = {
    "mlu": ("theta", "concurrent"),
    "throughput": ("rates",),
    "throughput-ksp": ("packing", "rates"),
    "fair-ksp": ("packing", "rates"),
}


def forms_of(goal: str) -> list[str]:
    # In one common unit, Clarabel stalls on the logarithms of small demands.
    scalings = ("each",) if goal == "fair-ksp" else ("each", "demand", "link")
    return [f"{name}/{scaling}" for name in _FORMULATIONS[goal] for scaling in scalings]


def peers_for(goal: str, names: Sequence[str] | None, every_form: bool) -> list[Peer]:
    """A peer outside the line-up takes the formulation of the first one from its library."""
    line_up, peers = _LINE_UPS[goal], []
    for peer in map(PEERS.__getitem__, names or line_up):
        related = [form for name, form in line_up.items() if PEERS[name].library == peer.library]
        if related:
            forms = forms_of(goal) if every_form else [line_up.get(peer.name, related[0])]
            peers += [peer._replace(form=form) for form in forms]
    return peers
