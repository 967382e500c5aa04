"""The figures of a run as Markdown."""

from collections.abc import Iterator, Sequence

from benchmarks.common import print_table
from benchmarks.targets.cases import GOALS
from benchmarks.targets.process import DONE, TIME_OUT, Record
from benchmarks.targets.ratios import Figure, Race, Row, of_section, races, target_rows

_OURS = ("network", "demands", "seeds", "solve s", "polish s", "peak MB")
_BESIDE = ("fastest peer", "its s", "ratio")
_PEERS = ("network", "peer", "formulation", "s", "CPU s", "tolerance", "gap", "peak MB")


def print_tables(records: list[Record]) -> None:
    for record in of_section(records, "machine"):
        versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
        print(f"{record['cores']} cores; {versions}. A figure after > is a lower limit.")
    for name, goal in GOALS.items():
        title = f"{goal.objective} at scale {goal.scale}, paths {goal.paths}"
        own = races(records, name)
        _section(title, _OURS + _BESIDE, [_race_row(race) for race in own])
        _section(f"{title}: each peer", _PEERS, [_peer_row(p) for r in own for p in r.peers])
    commands = [
        [r["network"], r["wall"] if r["outcome"] == DONE else r["outcome"], r["megabytes"]]
        for r in of_section(records, "command")
    ]
    _section("Whole command: mlu, with its document", ("network", "s", "peak MB"), commands)
    _section("Yardsticks", ("network", "what", "figure"), list(_yardsticks(records)))
    _section("Targets", Row._fields, list(target_rows(records)))


def _section(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print(f"\n## {title}\n")
        print_table(header, [[*row, *[""] * (len(header) - len(row))] for row in rows])


def _race_row(race: Race) -> list[object]:
    ours, peer = race.ours, race.fastest
    if ours["outcome"] != DONE:
        return [ours["network"], ours.get("demands", ""), "", ours["outcome"]]
    row = [ours["network"], ours["demands"], len(ours["runs"])]
    row += [ours["solve"], ours["polish"], ours["megabytes"]]
    if peer is None:
        return [*row, "none succeeded" if race.peers else "none run"]
    return [*row, peer["peer"] if peer["outcome"] == DONE else "time-out", _time(peer), race.ratio]


def _peer_row(peer: Record) -> list[object]:
    figures = [peer.get(key, "") for key in ("cpu", "tolerance", "gap", "megabytes")]
    return [peer["network"], peer["peer"], peer["form"], _time(peer), *figures]


def _time(peer: Record) -> object:
    outcome = peer["outcome"]
    return Figure(peer["seconds"], outcome == TIME_OUT) if outcome in (DONE, TIME_OUT) else outcome


def _yardsticks(records: list[Record]) -> Iterator[list[object]]:
    for record in records:
        figures = _figures_of(record) if record["outcome"] == DONE else {}
        yield from ([record["network"], *figure] for figure in figures.items())


def _figures_of(record: Record) -> dict[str, float]:
    match record["section"]:
        case "dijkstra":
            return {"all-pairs Dijkstra in SciPy, s": record["seconds"]}
        case "start":
            return {"whole command, s": record["wall"], "the bare imports, s": record["imports"]}
        case "ksp":
            return {
                f"`ksp:4` for {record['pairs']:,} pairs, s": record["seconds"],
                f"NetworkX, scaled up from {record['sampled']:,}, s": record["networkx"],
            }
        case "growth":
            return {
                f"{run['demands']:,} demands, {name}": figure
                for run in (record["few"], record["many"])
                for name, figure in (
                    ("solve and polish, s", run["solve"] + run["polish"]),
                    ("added MB", run["added_megabytes"]),
                )
            }
    return {}
