"""The listing of the public surface, and how a document is held against it."""

from collections import defaultdict
from pathlib import Path

STORED = Path(__file__).parents[1] / "stored" / "v1"
LISTING = Path(__file__).parents[1] / "compatibility" / "surface.txt"
_KEYED_BY_NAMES = ("loads", "added")


def listed(section):
    """By subject, the set of its words."""
    facts, current = defaultdict(set), None
    for line in LISTING.read_text().splitlines():
        if line.startswith("["):
            current = line.strip("[]")
        elif current == section and line and not line.startswith("#"):
            subject, words = line.split(" :: ")
            facts[subject].update(words.split())
    return dict(facts)


def assert_same(pinned, found):
    gone, new = _missing(pinned, found), _missing(found, pinned)
    assert not gone, f"users rely on these, which are gone or changed:\n{gone}"
    assert not new, f"if these are to work forever, add them to {LISTING.name}:\n{new}"


def _missing(facts, others):
    left = {subject: set(words) - set(others.get(subject, ())) for subject, words in facts.items()}
    return "\n".join(f"{key} :: {' '.join(sorted(words))}" for key, words in left.items() if words)


def fields_of(*documents):
    """By format and place, as in `evenflow-result/1 demands.paths`, the fields found there."""
    found = defaultdict(set)

    def walk(value, tag, place):
        if isinstance(value, list | tuple):
            for item in value:
                walk(item, tag, place)
        elif isinstance(value, dict):
            found[f"{tag} {'.'.join(place)}".strip()].update(value)
            for name in value.keys() - _KEYED_BY_NAMES:
                walk(value[name], tag, (*place, name))

    for document in documents:
        walk(document, document.get("graph", document)["format"], ())
    return dict(found)


def assert_pinned(document):
    """For the documents that need a broker, devices or a long run, where a test has one."""
    found, pinned = fields_of(document), listed("documents of long runs")
    assert_same({place: pinned.get(place, ()) for place in found}, found)
