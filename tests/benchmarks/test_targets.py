"""The harness of `make bench` judges peers strictly and reports limits as limits."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
NETWORK = "topohub:topozoo/Abilene"


@pytest.fixture(autouse=True)
def _benchmarks_on_path(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)


def bench(*arguments):
    command = [sys.executable, "-m", "benchmarks.targets", *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_a_run_stores_figures_from_which_the_same_tables_follow(tmp_path):
    stored = tmp_path / "figures.json"
    case = ["--sections", "mlu", "--networks", NETWORK, "--peers", "highs-dual"]
    printed = bench(*case, "--json", stored)
    _, ours, peer = json.loads(stored.read_text())["records"]
    assert (ours["outcome"], ours["demands"]) == ("done", 11 * 10)
    assert peer["accepted"]
    assert "highs-dual" in printed
    assert bench("--sections", "--merge", stored) == printed


@pytest.mark.parametrize("goal", ["mlu", "throughput", "throughput-ksp", "fair-ksp"])
def test_every_formulation_passes_when_solved_and_fails_when_spoilt(goal, tmp_path, monkeypatch):
    from benchmarks.targets import solvers
    from benchmarks.targets.peers import forms_of
    from benchmarks.targets.referee import Referee

    monkeypatch.setattr(solvers, "start_clock", lambda: None)
    referee, solution = Referee(NETWORK, goal), tmp_path / "solution.npz"
    for form in forms_of(goal):
        referee.pose(form, tmp_path)
        solvers.run(tmp_path, "clarabel", {"max_step_fraction": 0.85}, 1e-7)
        assert referee.judge(tmp_path)["accepted"], form
        found = dict(np.load(solution))
        np.savez(solution, values=np.ones_like(found["values"]), duals=found["duals"])
        assert not referee.judge(tmp_path)["accepted"], form


@pytest.mark.parametrize(
    ("code", "seconds", "outcome"),
    [
        ("import time; time.sleep(60)", 0.1, "time-out"),
        ("import time; held = b'x' * 200_000_000; time.sleep(60)", 50, "out of memory"),
        ("raise SystemExit('no luck')", 50, "failed: no luck"),
    ],
)
def test_a_process_that_does_not_finish_says_why(code, seconds, outcome):
    from benchmarks.targets.process import Limits, run_command

    assert run_command([sys.executable, "-c", code], Limits(seconds, 100))["outcome"] == outcome


def test_a_time_out_enters_a_mean_only_as_a_lower_limit():
    from benchmarks.targets.ratios import target_rows

    records = []
    for network, demands, outcome, seconds in [
        ("small", 9_999, "done", 1.0),
        ("a", 10_000, "done", 16.0),
        ("b", 20_000, "done", 64.0),
        ("c", 30_000, "time-out", 4.0),
        ("d", 40_000, "out of memory", 1.0),
    ]:
        case = {"section": "throughput", "network": network}
        ours = {"peer": "Evenflow", "outcome": "done", "demands": demands, "solve": 1.0}
        records += [case | ours, case | {"peer": "pdlp", "outcome": outcome, "seconds": seconds}]
    rows = [(row.case.split(" of ")[-1], row.measured, row.verdict) for row in target_rows(records)]
    assert rows == [
        ("a, b", "32", "met"),
        ("a, b, c", ">16", "not settled"),
        ("a ratio: d", "", "not measured"),
    ]
