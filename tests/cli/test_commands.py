"""The commands, called in this process."""

import csv
import json
from pathlib import Path

import pytest
from support.cli import evenflow, strict_json


def test_solve_then_verify(files):
    solved = evenflow("solve", *files, "--gap", "1e-6", "-o", "r.json.gz", "-o", "splits.csv")
    assert solved.words.startswith("The busiest link runs at 50% of capacity, against 100% under")
    assert "Written r.json.gz Written splits.csv" in solved.words
    rows = list(csv.DictReader(Path("splits.csv").read_text().splitlines()))
    assert sorted(float(row["split"]) for row in rows) == pytest.approx([0.25, 0.75], rel=1e-5)
    assert "Input not compared" in evenflow("verify", "r.json.gz").words
    assert "Input matches" in evenflow("verify", "r.json.gz", *files).words
    assert evenflow("verify", "r.json.gz", "links.csv").status == 0


def test_json_is_the_document_that_is_written(files):
    document = evenflow("solve", *files, "--json", "-o", "r.json").document
    assert document == json.loads(Path("r.json").read_text())
    assert document["status"] == "optimal"
    assert document["seconds"]["read"] > 0


@pytest.mark.parametrize(
    ("options", "status", "value"),
    [
        ("--solver ecmp", "baseline", 1),
        ("--solver exact", "optimal", 0.5),
        ("--paths ksp:2 --max-stretch 1", "optimal", 0.5),
        ("--objective throughput --scale 3", "optimal", 40e9),
        ("--objective fair --alpha 2 --scale 3", "optimal", -1 / 40e9),
        ("--objective max-min --scale 3 --paths disjoint:2", "optimal", 40e9),
        ("--max-paths 1", "stalled", 2 / 3),
    ],
)
def test_options_reach_the_solver(files, options, status, value):
    document = evenflow("solve", *files, *options.split(), "--json", "-o", "r.json").document
    assert document["status"] == status
    assert document["value"] == pytest.approx(value, rel=1e-3, abs=0)
    assert evenflow("verify", "r.json").status == 0


@pytest.mark.parametrize("limit", ["time-limit", "max-iterations"])
def test_a_limit_gives_a_safe_answer(files, limit):
    document = evenflow("solve", *files, f"--{limit}", 0, "--json", "-o", "r.json").document
    assert document["status"] == {"max-iterations": "iteration-limit"}.get(limit, limit)
    assert evenflow("verify", "r.json", *files).status == 0


def test_a_warm_start_may_replace_its_own_file(files):
    evenflow("solve", *files, "-o", "r.json")
    Path("links.csv").write_text(Path("links.csv").read_text().replace("30G", "10G"))
    assert "Moved" in evenflow("solve", *files, "--from", "r.json", "-o", "r.json").words
    assert json.loads(Path("r.json").read_text())["moved"] == pytest.approx(5e9, rel=0.01)


def test_verify_compares_with_the_files_as_they_are_read(files):
    evenflow("solve", *files, "--scale", 2, "-o", "r.json")
    assert evenflow("verify", "r.json", *files, "--scale", 2).status == 0
    outcome = evenflow("verify", "r.json", *files, "--json")
    verdict = strict_json(outcome.out)
    assert (outcome.status, verdict["ok"]) == (1, False)
    assert "requested rate 40000000000, but 20000000000 in the input" in verdict["failures"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--objective speed", "--objective must be one of mlu, throughput"),
        ("--alpha 2", "--alpha has a meaning only with --objective fair"),
        ("--cost-weight 2", "only with --objective utility"),
        ("--paths ksp:0", "--paths must be auto"),
        ("--gap nan", "--gap must be"),
        ("--from absent.json", "absent.json: cannot be read"),
        ("--from links.csv", "links.csv: this is not an Evenflow result"),
        ("--objective quadratic --scale 3", "demands.csv"),
        ("-o demands.csv", "demands.csv: this is an input file"),
        ("-o r.xlsx", "cannot write a result as .xlsx"),
    ],
)
def test_bad_input_gets_one_message_and_changes_no_file(files, options, message):
    Path("old.json").write_text("old")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert message in evenflow("solve", *files, "-o", "old.json", *options.split()).error
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,rate\ns,t,1G\ns,x,1G\n", "demands.csv, line 3: "),
        ("source,target,rate\ns,t,-1G\n", "demands.csv, line 2: "),
        ("source,target,rate\ns,t,plenty\n", "demands.csv, line 2: "),
        ("", "demands.csv: "),
    ],
)
def test_a_bad_demand_is_placed(files, content, message):
    Path("demands.csv").write_text(content)
    assert evenflow("solve", *files, "--json").error.startswith(f"error: {message}")


def test_verify_compares_the_rule_for_paths(files):
    evenflow("solve", *files, "--paths", "ksp:1", "-o", "r.json")
    assert evenflow("verify", "r.json", "--paths", "ksp:1").status == 0
    assert "paths 'ksp:1', not 'auto'" in evenflow("verify", "r.json", "--paths", "auto").words


@pytest.mark.parametrize("name", ["b", "New York", "=b", "São Paulo, SP", "b>c"])
def test_split_ratios_serve_as_tunnels(files, name):
    Path("links.csv").write_text(Path("links.csv").read_text().replace("b,", f'"{name}",'), "utf-8")
    evenflow("solve", *files, "-o", "splits.csv")
    over = *files, "--paths", "splits.csv"
    document = evenflow("solve", *over, "--json", "-o", "r.json").document
    assert document["settings"]["paths"] == "tunnels"
    assert document["value"] == pytest.approx(0.5, rel=1e-3)
    assert evenflow("verify", "r.json", *over).status == 0
    Path("splits.csv").write_bytes(b"".join(Path("splits.csv").read_bytes().splitlines(True)[:2]))
    assert "is not one of its allowed paths" in evenflow("verify", "r.json", *over).words


def test_the_output_is_checked_before_anything_is_read(files):
    assert "its folder does not exist" in evenflow("solve", "absent.csv", "-o", "no/r.json").error


def test_an_error_cannot_drive_the_terminal(files):
    assert r"\x1b[2J[red].json" in evenflow("verify", "\x1b[2J[red].json").error


def test_verify_calls_a_file_that_is_no_result_bad_input(files):
    assert "not an Evenflow result" in evenflow("verify", "links.csv").error


@pytest.mark.parametrize("arguments", ["solve", "solve a --no-such", "verify", "slove", ""])
def test_bad_usage_exits_with_2(arguments):
    assert evenflow(*arguments.split()).status == 2


def test_the_demo_is_the_command_that_it_names(files):
    shown = evenflow("demo", "-o", "demo.json")
    assert "SNDlib" in shown.out
    demo = json.loads(Path("demo.json").read_text())
    assert (len(demo["nodes"]), len(demo["links"]), len(demo["demands"])) == (50, 176, 662)
    assert demo["status"] == "optimal"
    same_input = demo["notes"][1].partition("evenflow solve ")[2].split()
    assert "Input matches" in evenflow("verify", "demo.json", *same_input).words
    assert evenflow("solve", *same_input, "--json").document["value"] == demo["value"]
