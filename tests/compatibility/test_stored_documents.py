"""Version-1 documents, opened by today's code. tests/stored/README.md describes the network."""

import json
from pathlib import Path

import pytest
from support.cli import evenflow as run
from support.reports import map_data

import evenflow

pytestmark = pytest.mark.usefixtures("stored")

M = 1e6
UPPER, LOWER = ("a-b", "b-d"), ("a-c", "c-d")
RESULTS = "result.json", "result-classes.json", "result-simulated.json"
STUDIES = "failures.json", "failures-unfinished.json", "replay.json", "upgrades.json"
REPORTED = (*RESULTS, *STUDIES, "comparison.json", "packets.json")


def near(value):
    return pytest.approx(value, rel=2e-3, abs=1e-9)


def opening(file):
    return run("inspect", file) if file == "network.json" else run("report", file, "-o", "-")


@pytest.mark.parametrize("file", RESULTS)
def test_results_pass_verify(file):
    demands = "classes.csv" if "classes" in file else "demands.csv"
    assert run("verify", file, "links.csv", demands, "--json").document["failures"] == []


@pytest.mark.parametrize("file", ["result.json", "result-simulated.json"])
def test_a_result_keeps_its_paths_and_network(file):
    result = evenflow.load(file)
    assert (result.objective, result.value, result.bound) == ("mlu", near(0.4), near(0.4))
    assert result.paths("web") == near({UPPER: 8 * M, LOWER: 4 * M})
    network = result.problem.network
    link = network.link_ids.index("a-c")
    assert (network.capacity[link], network.delay[link]) == (10 * M, 0.005)
    assert network.srlg[link] == ("duct",)


def test_a_result_keeps_its_classes_and_rule():
    result = evenflow.load("result-classes.json")
    assert [(k.priority, k.value) for k in result.classes] == [(1, near(18 * M)), (0, near(12 * M))]
    assert (result.settings.paths, result.candidates.counts.tolist()) == ("ksp:2", [2, 2])


def test_a_solve_starts_from_a_result_or_takes_its_splits():
    problem = evenflow.read("links.csv", "demands.csv")
    assert evenflow.solve(problem, start="result.json").moved < 0.01 * M
    again = evenflow.solve(problem, paths="splits.csv")
    assert again.paths("web") == near({UPPER: 8 * M, LOWER: 4 * M})


def test_a_network_keeps_its_units_and_classes():
    problem = evenflow.read("network.json")
    network, demands = problem.network, problem.demands
    assert network.capacity.tolist() == [20 * M] * 4 + [10 * M] * 4
    assert network.delay.tolist() == near([0.001] * 4 + [0.005] * 4)
    assert (network.circuit.tolist(), network.srlg[4]) == ([0, 0, 1, 1, 2, 2, 3, 3], ("duct",))
    assert (list(demands.ids), demands.priority.tolist()) == (["voice", "bulk"], [1, 0])
    assert demands.requested.tolist() == [18 * M] * 2


def test_studies_keep_their_findings():
    failures, replay, upgrades = map(evenflow.load, STUDIES[:1] + STUDIES[2:])
    values = {each.name: each.value for each in failures.scenarios}
    assert values == near({"a-b": 1.2, "b-d": 1.2, "a-c": 0.6, "c-d": 0.6})
    assert (failures.intact.ecmp, failures.scenarios[0].failed) == (0.6, ["a-b", "b-a"])
    assert [each.value for each in replay.intervals] == near([0.2, 0.4, 0.3])
    assert [each.ecmp for each in replay.intervals] == near([0.3, 0.6, 0.45])
    assert [step.value for step in upgrades.plan] == near([0.4, 0.3])
    assert upgrades.plan[0].added == {"a-c": 10 * M, "c-a": 10 * M}
    assert upgrades.headroom.factor == near(30 / 12)
    assert upgrades.headroom_after_failure.factor == near(10 / 12)


def test_an_unfinished_sweep_resumes_without_repeating_its_work():
    file = Path("failures-unfinished.json")
    marked = json.loads(file.read_text())
    marked["scenarios"][0]["iterations"] = 777
    file.write_text(json.dumps(marked))
    problem = evenflow.read("links.csv", "demands.csv")
    study = evenflow.failures(problem, gap=1e-6, workers=1, checkpoint=file)
    assert (marked["complete"], study.complete) == (False, True)
    assert [each.value for each in study.scenarios] == near([1.2, 1.2, 0.6, 0.6])
    assert [each.name for each in study.scenarios if each.iterations == 777] == ["a-b"]


@pytest.mark.parametrize(
    "line",
    ["replay links.csv series.csv", "upgrades links.csv demands.csv --add a-c=10M --add c-d=10M"],
)
def test_other_sweeps_would_know_their_files_again(line):
    today = run(*line.split(), "--gap", 1e-6, "--workers", 1, "--json").document
    assert today["fingerprint"] == evenflow.load(f"{line.split()[0]}.json").fingerprint


@pytest.mark.parametrize(
    ("file", "text", "load"),
    [
        ("result.json", "40%", 8 * M),
        ("result-classes.json", "30 Mbit/s", 20 * M),
        ("result-simulated.json", "price", 8 * M),
        ("failures.json", "120%", 8 * M),
        ("failures-unfinished.json", "120%", 8 * M),
        ("replay.json", "01:00", 8 * M),
        ("upgrades.json", "c-d", 8 * M),
        ("comparison.json", "even-split", 8 * M),
        ("packets.json", "Half and half", 4.5 * M),
    ],
)
def test_reports_show_them(file, text, load):
    assert run("report", file, "-o", "page.html").status == 0
    assert text in Path("page.html").read_text()
    assert map_data(Path("page.html"))["views"][0]["load"][0] == near(load)


def with_later_fields(value):
    if isinstance(value, list):
        return list(map(with_later_fields, value))
    if not isinstance(value, dict):
        return value
    keyed_by_names = "loads", "added", "series"
    inner = {k: v if k in keyed_by_names else with_later_fields(v) for k, v in value.items()}
    return inner | {"later": {"anything": [None]}}


@pytest.mark.parametrize("file", REPORTED)
def test_unknown_fields_are_skipped(file):
    before = opening(file)
    Path(file).write_text(json.dumps(with_later_fields(json.loads(Path(file).read_text()))))
    after = opening(file)
    assert (after.status, after.out) == (0, before.out), after.err


def test_unknown_fields_of_a_network_are_skipped():
    file = Path("network.json")
    file.write_text(json.dumps(with_later_fields(json.loads(file.read_text()))))
    assert evenflow.solve(evenflow.read(file)).value == near(36 / 30)


@pytest.mark.parametrize("file", [*REPORTED, "network.json"])
def test_a_later_version_is_refused(file):
    Path(file).write_text(Path(file).read_text().replace('/1"', '/2"', 1))
    message = opening(file).error
    assert message.startswith(f"error: {file}: ")
    assert "reads only version 1" in message or "cannot read the format 'evenflow-" in message
