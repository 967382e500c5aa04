"""Results solved by hand pass, and each way of tampering with one is named."""

import math
from functools import partial

import pytest
from support import results
from support.cli import evenflow
from support.results import demand, hops, retotal, with_detour, written

ksp = partial(with_detour, paths="ksp:2")
stretch = partial(with_detour, max_stretch=1.4)


def left_out():
    """Demands that ask for nothing, or have only a link that is down, count for nothing."""
    result = results.two_paths()
    result["demands"] += [demand("sa", 0, {}), demand("sz", 7, {}), demand("sq", 7, {})]
    return retotal(result)


def overloaded_mlu():
    result = results.two_paths() | {"value": 5, "bound": 5}
    return retotal(result | {"demands": [demand("st", 200, {"sat": 50, "sbt": 150})]})


def unproven():
    return with_detour() | {"status": "time-limit", "bound": 0, "gap": None}


def three_listed():
    result = unproven() | {"settings": {"paths": "ksp:3"}}
    result["demands"][0]["unused_paths"] = [hops("scdt")]
    return result


def tie(nodes):
    """Either of two equally short paths may be the one shortest."""
    result = results.two_paths() | {"settings": {"paths": "ksp:1"}}
    result["demands"] = [demand("st", 20, {nodes: 20}, unused_paths=[])]
    value = {"sat": 2, "sbt": 2 / 3}[nodes]
    for link in result["links"]:
        link["price"] = float(link["id"] == hops(nodes)[0])
    return retotal(result | {"value": value, "bound": value})


SOUND = [
    results.two_paths,
    results.quadratic,
    results.fair,
    results.fair_alpha_2,
    results.max_min,
    results.throughput,
    results.utility,
    results.three_classes,
    results.ecmp,
    ksp,
    stretch,
    partial(with_detour, paths="disjoint:2"),
    partial(with_detour, paths="tunnels"),
    left_out,
    overloaded_mlu,
    unproven,
    three_listed,
    partial(tie, "sat"),
    partial(tie, "sbt"),
]


@pytest.mark.parametrize("build", SOUND)
def test_a_sound_result_passes(build, tmp_path):
    result = build()
    verdict = evenflow("verify", written(result, tmp_path), "--json")
    assert verdict.status == 0, verdict.out
    assert verdict.document["value"] == pytest.approx(result["value"])
    assert verdict.document["bound"] == pytest.approx(result["bound"])


GONE = object()


def changed(result, changes):
    """Apply changes such as {"links.0.load": 3}; the key "retotal" hides them from the sums."""
    for place, value in changes.items():
        if place == "retotal":
            retotal(result)
            continue
        *steps, last = [int(step) if step.isdigit() else step for step in place.split(".")]
        holder = result
        for step in steps:
            holder = holder[step]
        if value is GONE:
            del holder[last]
        else:
            holder[last] = value
    return result


PATH = "demands.0.paths.0"
HIDDEN = {"retotal": True}
mlu, classes = results.two_paths, results.three_classes
TAMPERED = {
    "load": (mlu, {"links.0.load": 4.999999}, "'s-a' states a load of 4.999999"),
    "load on an idle link": (mlu, {"links.4.load": 1e-6}, "'a-s' states a load"),
    "rate": (mlu, {"demands.0.rate": 21}, "'st' states a rate of 21"),
    "path rate": (mlu, {f"{PATH}.rate": 4}, "its paths add up to 19"),
    "dropped traffic": (mlu, {f"{PATH}.rate": 4} | HIDDEN, "must carry it all"),
    "dropped demand": (mlu, {"demands.0.paths": []} | HIDDEN, "must carry it all"),
    "extra traffic": (mlu, {"demands.0.requested": 19}, "more than the 19 that it requests"),
    "elastic under mlu": (mlu, {"demands.0.requested": None}, "must carry it all"),
    "negative rate": (mlu, {f"{PATH}.rate": -5} | HIDDEN, "demands[0].paths[0].rate"),
    "value": (mlu, {"value": 0.4999}, "the value is 0.4999, but the paths give 0.5"),
    "null value": (mlu, {"value": None}, "the value is inf"),
    "bound": (mlu, {"bound": 0.5001}, "the bound is 0.5001, but the prices give 0.5"),
    "gap": (results.ecmp, {"gap": 0.001}, "the gap is 0.001, but paths and prices give 1"),
    "negative gap": (mlu, {"gap": -0.001}, "the gap is -0.001"),
    "gap where none is proven": (unproven, {"gap": 0.5}, "prices give inf"),
    "status": (results.ecmp, {"status": "optimal"}, "above the 0.001 asked for"),
    "status with no proof": (unproven, {"status": "optimal"}, "the status is optimal"),
    "price": (mlu, {"links.0.price": 1 / 80}, "but the prices give"),
    "negative price": (mlu, {"links.4.price": -1e-9}, "'a-s' has a negative"),
    "huge prices": (results.quadratic, {"links.0.price": 1e308, "links.1.price": 1e308}, "bound"),
    "capacity": (mlu, {"links.0.capacity": 9}, "the paths give 0.5555"),
    "objective": (mlu, {"objective": "throughput"}, "the paths give 20"),
    "short path": (mlu, {f"{PATH}.links": ["s-a"]} | HIDDEN, "does not lead from"),
    "late start": (mlu, {f"{PATH}.links": ["a-t"]} | HIDDEN, "does not lead from"),
    "jump": (mlu, {f"{PATH}.links": ["s-a", "b-t"]} | HIDDEN, "does not lead from"),
    "loop": (mlu, {f"{PATH}.links": hops("sasbt")} | HIDDEN, "visits a node twice"),
    "empty path": (mlu, {f"{PATH}.links": []} | HIDDEN, "length >= 1"),
    "unknown link": (mlu, {f"{PATH}.links": ["s-t"]}, "'s-t', which is not listed"),
    "link down": (mlu, {"links.1.capacity": 0}, "crosses a link that is down"),
    "repeated link": (mlu, {"links.4.id": "s-a"}, "two links have the id 's-a'"),
    "repeated demand": (left_out, {"demands.1.id": "st"}, "two demands have the id 'st'"),
    "missing field": (mlu, {"links.0.price": GONE}, "price"),
    "wrong type": (mlu, {"value": "0.5"}, "value"),
    "unknown status": (mlu, {"status": "perfect"}, "perfect"),
    "false lack of a route": (left_out, {"links.5.capacity": 50}, "'sz' sends 0"),
    "overload": (results.fair, {f"{PATH}.rate": 1 + 1e-7} | HIDDEN, "more than its capacity"),
    "quadratic overload": (results.quadratic, {"links.1.capacity": 17}, "more than its capacity"),
    "starved": (results.fair, {"demands.0.paths": []} | HIDDEN, "the paths give -inf"),
    "demand weight": (results.fair, {"demands.1.weight": 2}, "but the paths give"),
    "alpha": (results.fair_alpha_2, {"settings.alpha": 3}, "but the paths give"),
    "vanishing unit": (
        results.fair_alpha_2,
        {"settings.alpha": 5, "rate_unit": 1e-300, "value": 0, "bound": 0}
        | {"links.0.price": 0, "links.1.price": 0},
        "too extreme",
    ),
    "cheap elastic path": (results.throughput, {"links.0.price": 0.9}, "the prices give inf"),
    "max-min level": (results.max_min, {"value": 1.6, "bound": 1.6}, "the paths give 1.5"),
    "cost weight": (results.utility, {"settings": GONE}, "but the paths give"),
    "path rule dropped": (stretch, {"settings": GONE}, "the prices give 0"),
    "stretch loosened": (stretch, {"settings.max_stretch": 1.5}, "the prices give 0"),
    "stretch broken": (stretch, {f"{PATH}.links": hops("scdt")} | HIDDEN, "--max-stretch 1.4"),
    "too many paths": (mlu, {"settings": {"max_paths": 1}}, "more than --max-paths 1"),
    "path outside ksp": (ksp, {f"{PATH}.links": hops("scdt")} | HIDDEN, "not one of its allowed"),
    "unused path deleted": (ksp, {"settings.paths": "ksp:3"}, "the prices give 0"),
    "disjoint path deleted": (ksp, {"settings.paths": "disjoint:3"}, "not its allowed paths"),
    "all unused paths deleted": (
        ksp,
        {"settings.paths": "ksp:3", "demands.0.unused_paths": GONE},
        "the prices give 0",
    ),
    "unused path repeated": (
        ksp,
        {"settings.paths": "ksp:3", "demands.0.unused_paths": [hops("sat")]},
        "not its allowed paths",
    ),
    "unused path broken": (three_listed, {"demands.0.unused_paths.0": ["s-c"]}, "does not lead"),
    "tunnels not listed": (mlu, {"settings": {"paths": "tunnels"}}, "does not list them"),
    "not ECMP's split": (mlu, {"settings": {"solver": "ecmp"}}, "but ECMP puts 10 on it"),
    "not ECMP's path": (results.ecmp, {"links.0.weight": 2}, "not a shortest path"),
    "classes dropped": (classes, {"classes": GONE}, "need [2, 1, 0]"),
    "one class dropped": (classes, {"classes.2": GONE}, "need [2, 1, 0]"),
    "class bound": (classes, {"classes.1.bound": 5}, "in priority class 1, the bound is 5"),
    "class price": (classes, {"classes.1.prices": [0]}, "the prices give 8"),
    "class prices cut": (classes, {"classes.1.prices": []}, "one price for each link"),
    "total of classes": (classes, {"value": 11}, "but the classes give 10"),
    "prices beside classes": (classes, {"links.0.price": 1}, "lowest priority class"),
    "low class served first": (
        classes,
        {f"{PATH}.rate": 2, "demands.1.paths.0.rate": 8, "classes.0.value": 2}
        | {"classes.1.value": 8, "classes.1.bound": 8, "classes.0.gap": 2 / 3, "gap": 2 / 3}
        | {"bound": 14}
        | HIDDEN,
        "the status is optimal, but the gap 0.666667",
    ),
}


@pytest.mark.parametrize("kind", TAMPERED)
def test_tampering_fails_and_is_named(kind, tmp_path):
    build, changes, complaint = TAMPERED[kind]
    outcome = evenflow("verify", written(changed(build(), changes), tmp_path))
    assert outcome.status == 1
    assert outcome.words.startswith("Verification failed")
    assert complaint in outcome.words


def test_ecmp_may_overload_under_quadratic_but_is_then_not_optimal(tmp_path):
    result = results.quadratic() | {"status": "baseline", "settings": {"solver": "ecmp"}}
    changes = {"demands.0.requested": 30, f"{PATH}.rate": 15, "demands.0.paths.1.rate": 15}
    changed(result, changes | HIDDEN | {"value": 2.5, "bound": 0.8, "gap": 1.7 / 0.8})
    assert "The network is overloaded" in evenflow("verify", written(result, tmp_path)).words
    changed(result, {"status": "optimal", "settings.gap": 10})
    assert evenflow("verify", written(result, tmp_path)).status == 1


def test_a_value_of_zero_by_cancellation_passes(tmp_path):
    """With the geometric mean of the rates as the unit, the logarithms add up to nothing."""
    result = results.fair() | {"rate_unit": math.cbrt(4), "value": 1e-15, "bound": -1e-15}
    assert evenflow("verify", written(result, tmp_path)).status == 0
