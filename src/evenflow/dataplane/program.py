"""What one device is asked to do, in the names of the network."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

Path = tuple[str, ...]
"""Link ids."""

LABEL_BITS = 46
"""As many as a private unicast Ethernet address has free."""


@dataclass(frozen=True)
class Route:
    """One demand at its source. Without weights it is counted and limited, but not steered."""

    target: str
    weights: Mapping[Path, int] = field(default_factory=dict)
    """Above zero, and adding up to `Config.slots`: see `weights.rounded`."""
    limit: float = math.inf
    """Bit/s of Ethernet frames."""


@dataclass(frozen=True)
class Program:
    routes: Mapping[str, Route] = field(default_factory=dict)
    """By id, the demands that start at this device."""
    paths: frozenset[Path] = frozenset()
    """Further paths to carry or to end. Those that do not touch the device are ignored."""


@lru_cache(1 << 16)
def label(path: Path) -> int:
    """The number that a path's packets carry. Every device derives it alone, in every version."""
    digest = hashlib.sha256(json.dumps(path).encode()).digest()
    return int.from_bytes(digest[:8]) >> 64 - LABEL_BITS
