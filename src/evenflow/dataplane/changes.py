"""Entries in a device's tables, and the safe order in which to change them."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from enum import IntEnum
from typing import ClassVar, NamedTuple, Self, TypeVar


class Phase(IntEnum):
    PREPARE = 0
    """What no traffic uses yet."""
    LOWER = 1
    MOVE = 2
    RAISE = 3
    CLEAN = 4
    """Removing what no traffic uses any more."""


class Entry(ABC):
    """One thing that a device stores. Subclasses are frozen dataclasses, which compare by value."""

    order: ClassVar[int]
    """An entry refers only to entries of a lower order."""
    admits: ClassVar[bool] = False
    """It is what sends a demand's packets into their paths."""
    shared: ClassVar[bool] = False
    """Others may have come to rely on it, so only a rollback removes it."""

    @property
    def key(self) -> Hashable:
        """Entries with the same key replace each other."""
        return type(self), self.identity()

    @abstractmethod
    def identity(self) -> Hashable: ...

    def phase(self, old: Self | None) -> Phase:
        """When it may be written in place of `old`."""
        return Phase.PREPARE if old is None else Phase.MOVE

    @abstractmethod
    def __str__(self) -> str: ...


Entries = Mapping[Hashable, Entry]
EntryT = TypeVar("EntryT", bound=Entry)


class Change(NamedTuple):
    phase: Phase
    entry: Entry
    """What is written, or in the last phase removed."""
    old: Entry | None

    @property
    def new(self) -> Entry | None:
        return None if self.phase is Phase.CLEAN else self.entry

    @property
    def verb(self) -> str:
        return "remove" if self.new is None else "add" if self.old is None else "change"


def differences(installed: Entries, wanted: Entries) -> list[Change]:
    """In an order in which every entry finds those that it refers to."""
    writes = [
        Change(entry.phase(installed.get(key)), entry, installed.get(key))
        for key, entry in wanted.items()
        if installed.get(key) != entry
    ]
    stale = [entry for key, entry in installed.items() if key not in wanted and not entry.shared]
    writes.sort(key=lambda change: (change.phase, change.entry.order))
    stale.sort(key=lambda entry: -entry.order)
    return writes + [Change(Phase.CLEAN, entry, entry) for entry in stale]


def limit_phase(old: float, new: float) -> Phase:
    return Phase.LOWER if new < old else Phase.RAISE if new > old else Phase.MOVE


def of_kind(entries: Entries, kind: type[EntryT]) -> list[EntryT]:
    return [entry for entry in entries.values() if isinstance(entry, kind)]
