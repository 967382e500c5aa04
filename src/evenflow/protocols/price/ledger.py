"""An owner's account of its links.

Invariant: each source's load in force is at most `HELD + granted·RISE` of the newest report that
the owner has from it, whatever was lost or is still on its way. A source acts only on the answer
to its latest report, and the next report covers what it did.
"""

from dataclasses import dataclass

import numpy as np

from evenflow.model.arrays import Floats, Offsets
from evenflow.protocols.price.messages import Bulletin, Column, Report, Term, Total

PATIENCE = 8
"""Ticks of silence after which rounds go on without an agent."""


@dataclass(frozen=True)
class Pricing:
    """What the owner learnt in the last round, for its own links."""

    multipliers: Floats
    rho: Floats
    limit: Floats
    stiffness: float
    ceiling: float | None
    """Where all traffic is carried, the utilisation up to which it grants."""


@dataclass
class Ledger:
    capacity: Floats
    tables: Floats
    """By source, link and `Column`, from each source's newest report."""
    granted: Floats
    totals: Floats
    numbers: Offsets
    fingerprints: Offsets
    silence: Offsets
    bulletin: Bulletin | None = None

    @classmethod
    def opened(cls, capacity: Floats, loads: Floats) -> "Ledger":
        sources = len(loads)
        tables = np.zeros((*loads.shape, len(Column)))
        tables[..., Column.HELD] = loads
        counters = (np.zeros(sources, np.int64) for _ in range(3))
        totals = np.zeros((sources, len(Total)))
        return cls(capacity, tables, np.zeros(loads.shape), totals, *counters)

    @property
    def closed(self) -> int:
        return self.bulletin.number if self.bulletin else 0

    def enter(self, source: int, report: Report) -> None:
        self.silence[source] = 0
        if report.number > self.numbers[source]:
            self.numbers[source] = report.number
            self.tables[source] = report.table.reshape(-1, len(Column))
            self.granted[source] = 0.0
            self.totals[source] = report.totals
            self.fingerprints[source] = report.fingerprint

    @property
    def complete(self) -> bool:
        """Whether every source that is not silent has reported since the last bulletin."""
        reported = self.numbers > self.closed
        return bool(reported.any() and (reported | (self.silence > PATIENCE)).all())

    def close(self, pricing: Pricing) -> Bulletin:
        number = max(int(self.numbers.max()), self.closed + 1)
        counted = self.numbers == number
        table = self.tables[counted].sum(axis=0)
        if not counted.all():
            table += self._standing(~counted, carries_all=pricing.ceiling is not None)
        terms = self._terms(table, pricing.ceiling)
        self.granted[counted] = terms[:, Term.GRANT]
        agreed = counted.all() and (self.fingerprints == self.fingerprints[0]).all()
        self.bulletin = Bulletin(
            number=number,
            table=table.ravel(),
            terms=terms.ravel(),
            prices=pricing.multipliers + pricing.rho * (table[:, Column.WORKING] - pricing.limit),
            totals=self.totals[counted | (self.silence <= PATIENCE)].sum(axis=0),
            fingerprint=int(self.fingerprints[0]) if agreed else None,
            stiffness=pricing.stiffness,
            missing=tuple(np.flatnonzero(~counted).tolist()),
        )
        return self.bulletin

    def _standing(self, missing: np.ndarray, *, carries_all: bool) -> Floats:
        """The sums for sources not counted. A silent one's reserve stands in for its plans."""
        tables = self.tables[missing]
        granted = self.granted[missing] * tables[..., Column.RISE]
        tables[..., Column.HELD] += granted
        tables[..., Column.FALL] = (tables[..., Column.FALL] + granted) * carries_all
        tables[..., Column.RISE] = 0.0
        silent = self.silence[missing] > PATIENCE
        tables[silent, :, Column.WORKING] = tables[silent, :, Column.HELD]
        tables[silent, :, Column.STAKE] = 0.0
        return np.asarray(tables.sum(axis=0))

    def _terms(self, table: Floats, ceiling: float | None) -> Floats:
        held, capacity = table[:, Column.HELD], self.capacity
        terms = np.ones((len(capacity), len(Term)))
        terms[:, Term.CAPACITY] = capacity
        if ceiling is None:
            terms[:, Term.GRANT] = fraction(capacity - held, table[:, Column.RISE])
            silent = self.silence > PATIENCE
            stuck = self._standing(silent, carries_all=False)[:, Column.HELD]
            terms[:, Term.KEEP] = fraction(capacity * (1 + 1e-12) - stuck, held - stuck)
        else:
            terms[:, Term.GRANT] = fraction(ceiling * capacity - held, table[:, Column.RISE])
        return terms


def fraction(room: Floats, wanted: Floats) -> Floats:
    """How much of what is wanted fits in the room, from 0 to 1."""
    room = np.maximum(room, 0.0)
    fitting = np.ones(len(room))
    np.divide(room, wanted, out=fitting, where=wanted > room)
    return fitting
