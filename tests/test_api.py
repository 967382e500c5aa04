"""The public Python names."""

from pathlib import Path

import pytest
from support.problems import problem

import evenflow

ROOT = Path(__file__).parents[1]


def test_the_public_names_all_load():
    assert all(callable(getattr(evenflow, name)) for name in evenflow.__all__)
    assert not hasattr(evenflow, "Settings")


def test_a_result_gives_a_demands_paths():
    result = evenflow.solve(problem([("a", "b", 10), ("a", "b", 30)], [("a", "b", 20)]))
    assert result.paths("d1") == pytest.approx({("a-b",): 5, ("a-b#1",): 15})
    with pytest.raises(evenflow.InputError, match="no demand with the id 'd2'"):
        result.paths("d2")


def test_paths_may_be_a_file_of_tunnels():
    examples = ROOT / "examples"
    wan = evenflow.read(examples / "links.csv", examples / "demands.csv")
    result = evenflow.solve(wan, paths=examples / "tunnels.csv")
    assert result.paths("lon-mad") == pytest.approx({("London-Paris", "Paris-Madrid"): 18e9})
    assert evenflow.verify(result)


def test_update_changes_a_copy():
    before = problem([("a", "b", 10)], [("a", "b", 4)])
    after = before.update(rates={"d1": 6}, weights={"d1": 2}, capacities={"a-b": 12})
    assert (evenflow.solve(before).value, evenflow.solve(after).value) == pytest.approx((0.4, 0.5))
    assert after.demands.weight[0] == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates": {"d9": 1}}, "no demand with the id 'd9'"),
        ({"rates": {"d1": -1}}, "rate of demand 'd1' must be a number, zero or more"),
        ({"rates": {"d1": "10G"}}, "not '10G'"),
        ({"weights": {"d1": 0}}, "above zero"),
        ({"capacities": {"a-b": float("nan")}}, "capacity of link 'a-b'"),
    ],
)
def test_a_bad_update_is_named(change, message):
    with pytest.raises(evenflow.InputError, match=message):
        problem([("a", "b", 10)], [("a", "b", 4)]).update(**change)
