"""The networks, and what is solved on them."""

from typing import TYPE_CHECKING, NamedTuple

import evenflow
from benchmarks.common import corpus_files

if TYPE_CHECKING:
    from evenflow.model.network import Network
    from evenflow.model.problem import Problem

GAP = 1e-3
DEFAULT_CAPACITY = "10G"


class Suite(NamedTuple):
    """The networks of a full run, and those among them that particular targets name."""

    networks: tuple[str, ...]
    mlu: tuple[str, ...]
    dijkstra: tuple[str, ...]
    memory: str
    ksp: str
    start: str
    growth: str


CORPUS = Suite(
    networks=("Geant2012", "rf1755", "GtsCe", "Cogentco", "rf1239", "Kdl", "ASN2k"),
    mlu=("Cogentco", "rf1239"),
    dijkstra=("Kdl", "ASN2k"),
    memory="ASN2k",
    ksp="Cogentco",
    start="Abilene",
    growth="Kdl",
)
_TATA, _MEDIUM, _LARGE = "topohub:topozoo/TataNld", "topohub:gabriel/200/0", "topohub:gabriel/500/0"
TOPOHUB = Suite(
    networks=("topohub:topozoo/Geant2012", "topohub:sndlib/germany50", _TATA, _MEDIUM, _LARGE),
    mlu=(_TATA, _MEDIUM),
    dijkstra=(_LARGE,),
    memory=_LARGE,
    ksp=_TATA,
    start="topohub:topozoo/Abilene",
    growth=_LARGE,
)


class Goal(NamedTuple):
    objective: str
    scale: int
    paths: str
    target: int
    """How many times faster than the fastest peer Evenflow aims to be."""


GOALS = {
    "mlu": Goal("mlu", 1, "auto", 100),
    "throughput": Goal("throughput", 3, "auto", 20),
    "throughput-ksp": Goal("throughput", 3, "ksp:4", 20),
    "fair-ksp": Goal("fair", 3, "ksp:4", 30),
}


def suite() -> Suite:
    return CORPUS if corpus_files("Cogentco") else TOPOHUB


def files_of(network: str) -> tuple[str, str]:
    """NETWORK and DEMANDS for a name in the corpus, a file or a topohub name."""
    return corpus_files(network) or (network, "gravity")


def problem_of(network: str, scale: float = 1.0) -> "Problem":
    return evenflow.read(*files_of(network), scale=scale, default_capacity=DEFAULT_CAPACITY)


def network_of(name: str) -> "Network":
    """The links alone, without the time and memory that `gravity` takes."""
    return evenflow.read(files_of(name)[0], default_capacity=DEFAULT_CAPACITY).network
