"""Upgrades and headroom against closed forms and the exact solver."""

import pytest
from support.problems import problem, random_problem

import evenflow
from evenflow.report.study_findings import findings

TWO_WAYS = problem(
    [("s", "a", 10), ("a", "t", 100), ("s", "b", 30), ("b", "t", 40)], [("s", "t", 20)]
)


def test_the_prices_rank_the_cut_and_a_solve_finds_the_next_bottleneck():
    study = evenflow.upgrades(TWO_WAYS)
    assert [(c.name, round(c.share, 3)) for c in study.ranking] == [("s-b", 0.75), ("s-a", 0.25)]
    thick = next(upgrade for upgrade in study.upgrades if upgrade.name == "s-b")
    assert thick.added == {"s-b": 30, "b-s": 30}
    # The prices promise 20/70, but b-t lets only 10 of the 30 through.
    assert (thick.at_best, thick.value, thick.gain) == pytest.approx((20 / 70, 0.4, 0.25), 1e-3)
    assert [step.name for step in study.plan[:2]] == ["s-b", "b-t"]
    assert study.plan[1].value == pytest.approx(20 / 70)


def test_headroom_intact_and_after_the_worst_failure():
    for objective in ("mlu", "throughput"):
        study = evenflow.upgrades(TWO_WAYS, objective)
        intact, worst = study.headroom, study.headroom_after_failure
        assert (intact.factor, intact.at_most, intact.ecmp) == pytest.approx((2, 2, 1))
        assert (worst.factor, worst.at_most, worst.ecmp) == pytest.approx((0.5, 0.5, 0.5))
        assert worst.failure in ("s-b", "b-t")
    assert "No link has a price" in findings(study)[0]


def test_bottlenecks_in_series_gain_only_together():
    chain = problem([("a", "b", 10), ("b", "c", 10)], [("a", "c", 8)])
    study = evenflow.upgrades(chain, add={"b-a": 10, "b-c": 30}, fail="none")
    assert [upgrade.gain for upgrade in study.upgrades] == [0, 0]
    assert [step.value for step in study.plan] == pytest.approx([0.8, 0.4])
    assert study.headroom_after_failure is None
    assert findings(study)[0].startswith("None of these upgrades alone")


def test_a_circuit_that_is_down_can_be_lit():
    dark = problem([("a", "b", 10), ("a", "b", 0)], [("a", "b", 8)])
    (upgrade,) = evenflow.upgrades(dark, add={"a-b#1": 30}).upgrades
    assert upgrade.at_best <= upgrade.value == pytest.approx(0.2)
    with pytest.raises(evenflow.InputError, match="no capacity to double"):
        evenflow.upgrades(dark, add={"a-b#1": None})


@pytest.mark.parametrize("objective", ["mlu", "throughput", "fair", "max-min"])
def test_no_upgrade_beats_what_the_prices_allow(objective):
    base = random_problem(4, load=3.0)
    study = evenflow.upgrades(base, objective, top=2, by=1e9, fail="none")
    capacity = dict(zip(base.network.link_ids, base.network.capacity, strict=True))
    sign = -1 if objective == "mlu" else 1
    assert study.upgrades
    for upgrade in study.upgrades:
        wider = base.update(capacities={k: capacity[k] + v for k, v in upgrade.added.items()})
        exact = evenflow.solve(wider, objective, solver="exact").value
        assert upgrade.value == pytest.approx(exact, rel=1e-3)
        assert sign * exact <= sign * upgrade.at_best + 1e-6 * exact


def test_elastic_traffic_has_no_headroom():
    study = evenflow.upgrades(problem([("a", "b", 10)], [("a", "b", None)]), "throughput", top=1)
    assert (study.headroom, study.upgrades[0].value) == (None, pytest.approx(20))
    assert "no factor" in study.notes[-1]


def test_cutting_traffic_off_makes_no_headroom():
    stubs = problem([("a", "b", 10), ("b", "c", 10)], [("a", "c", 4), ("a", "b", 4)])
    worst = evenflow.upgrades(stubs, top=0).headroom_after_failure
    assert (worst.factor, worst.failure) == (pytest.approx(1.25), None)
