"""`failures`, `replay` and `upgrades` as commands."""

import csv
from pathlib import Path

import pytest
from support.cli import evenflow

from evenflow import load

FILES = "links.csv", "demands.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    links = "source,target,capacity\ns,=a,10G\n=a,t,100G\ns,b,30G\nb,t,100G\n"
    Path("links.csv").write_text(links)
    Path("demands.csv").write_text("source,target,rate\ns,t,20G\n")
    Path("day.csv").write_text("time,source,target,rate\n00:00,s,t,8G\n00:05,s,t,20G\n")


def test_failures_says_the_worst_first():
    words = evenflow("failures", *FILES).words
    assert words.startswith("Of 4 failures, losing b-t is the worst")
    assert "200% after re-optimising, against 50% intact" in words


def test_the_document_its_file_and_its_table_agree():
    document = evenflow("failures", *FILES, "--json", "-o", "f.json.gz", "-o", "f.csv").document
    values = [scenario["value"] for scenario in document["scenarios"]]
    assert values == pytest.approx([2, 2, 2 / 3, 2 / 3])
    assert [scenario.value for scenario in load("f.json.gz").scenarios] == values
    rows = list(csv.DictReader(Path("f.csv").read_text().splitlines()))
    assert [float(row["value"]) for row in rows] == values
    assert "'=a-t" in [row["name"] for row in rows]
    first = document["links"][0]
    assert (first["load"], first["ecmp_load"]) == pytest.approx((5e9, 10e9))


def test_replay():
    document = evenflow("replay", "links.csv", "day.csv", "--scale", 2, "--json").document
    assert [each["value"] for each in document["intervals"]] == pytest.approx([0.4, 1])
    assert "is highest at 50%" in evenflow("replay", "links.csv", "day.csv").words


def test_replay_over_tunnels():
    Path("tunnels.csv").write_text("source,target,path\ns,t,s b t\n")
    document = evenflow(
        "replay", "links.csv", "day.csv", "--paths", "tunnels.csv", "--json"
    ).document
    assert [each["value"] for each in document["intervals"]] == pytest.approx([8 / 30, 20 / 30])


def test_upgrades():
    words = evenflow("upgrades", *FILES, "--add", "s-=a", "--add", "b-s=40G").words
    assert words.startswith("Upgrade s-b first: 40 Gbit/s more takes")
    assert "from 50% to 25%" in words
    assert "can grow by 100%" in words
    assert "must shrink by 50%" in words


@pytest.mark.parametrize("command", ["failures", "replay", "upgrades"])
def test_each_writes_a_report(command):
    demands = "day.csv" if command == "replay" else "demands.csv"
    assert evenflow(command, "links.csv", demands, "-o", "page.html").status == 0
    assert Path("page.html").read_text("utf-8").lower().startswith("<!doctype html>")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("failures", *FILES, "-o", "demands.csv"), "this is an input file"),
        (("failures", *FILES, "-o", "f.xlsx"), "name the file .json"),
        (("failures", "links.csv"), "no demands"),
        (("upgrades", *FILES, "--add", "s-c=1G"), "no link 's-c' to upgrade; did you mean"),
        (("upgrades", *FILES, "--add", "s-b=fast"), "--add needs a rate"),
        (("upgrades", *FILES, "--by", "0"), "a rate above zero"),
    ],
)
def test_bad_input_is_named(arguments, message):
    assert message in evenflow(*arguments).error
