"""Result documents solved by hand, as plain dictionaries that tests can tamper with."""

import json
import math


def document(objective, value, links, demands, **fields):
    """An optimal result with no optional field. Links are like ("a-b", capacity, price)."""
    links = [
        {"id": name, "source": name[0], "target": name[2], "capacity": capacity, "weight": 1}
        | {"price": price}
        for name, capacity, price in links
    ]
    head = {"format": "evenflow-result/1", "objective": objective, "status": "optimal"}
    figures = {"value": value, "bound": value, "gap": 0, "iterations": 1, "notes": []}
    return retotal(head | figures | {"links": links, "demands": demands} | fields)


def demand(name, requested, rates, **fields):
    """From `rates` such as {"sat": 5}, which sends 5 over the links s-a and a-t."""
    paths = [{"links": hops(nodes), "rate": rate} for nodes, rate in rates.items()]
    return {"id": name, "source": name[0], "target": name[1], "requested": requested} | {
        "paths": paths,
        **fields,
    }


def hops(nodes):
    return [f"{nodes[at]}-{nodes[at + 1]}" for at in range(len(nodes) - 1)]


def retotal(result):
    """Make the stated rates and loads the sums again, as a careful forger would."""
    paths = [path for each in result["demands"] for path in each["paths"]]
    for each in result["demands"]:
        each["rate"] = sum(path["rate"] for path in each["paths"])
    for link in result["links"]:
        link["load"] = sum(path["rate"] * path["links"].count(link["id"]) for path in paths)
    return result


def written(result, folder):
    path = folder / "result.json"
    path.write_text(json.dumps(result))
    return path


def two_paths():
    """Paths of 10 and 30 carry 20 as 5 and 15."""
    links = [("s-a", 10, 1 / 40), ("a-t", 100, 0), ("s-b", 30, 1 / 40), ("b-t", 100, 0)]
    links += [("a-s", 100, 0), ("t-z", 0, 0)]
    return document("mlu", 0.5, links, [demand("st", 20, {"sat": 5, "sbt": 15})])


def with_detour(**settings):
    """The same beside a longer third path, so optimal only if the settings rule that out."""
    result = two_paths()
    detour = document("mlu", 0, [(name, 40, 0) for name in hops("scdt")], [])
    result["links"] += detour["links"]
    if settings.get("paths", "auto") != "auto":
        result["demands"][0]["unused_paths"] = []
    return result | {"settings": settings}


def quadratic():
    """Loads follow the squared capacities, and each price is the marginal cost 2·load/capacity²."""
    links = [("s-t", 10, 0.04), ("s-t#2", 30, 0.04)]
    result = document("quadratic", 0.4, links, [demand("st", 20, {"st": 2})])
    result["demands"][0]["paths"].append({"links": ["s-t#2"], "rate": 18})
    return retotal(result)


def _line(objective, value, prices, long, **fields):
    """One long and two short elastic demands on two links of capacity 3."""
    links = [(name, 3, price) for name, price in zip(hops("abc"), prices, strict=True)]
    routes = {"abc": long, "ab": 3 - long, "bc": 3 - long}
    demands = [demand(nodes[0] + nodes[-1], None, {nodes: x}) for nodes, x in routes.items()]
    return document(objective, value, links, demands, **fields)


def fair():
    return _line("fair", 2 * math.log(2), (0.5, 0.5), 1)


def fair_alpha_2():
    long = 3 / (1 + math.sqrt(2))
    value, price = -1 / long - 2 / (3 - long), (3 - long) ** -2
    return _line("fair", value, (price, price), long, settings={"alpha": 2})


def max_min():
    return _line("max-min", 1.5, (1, 0), 1.5)


def throughput():
    return _line("throughput", 6, (1, 1), 0)


def utility():
    """log x − exp(x/c)/e^½ · 2 is greatest at x = c/2, where the price is 1/x."""
    settings = {"cost_weight": 2 / math.exp(0.5)}
    demands = [demand("ab", None, {"ab": 4})]
    return document("utility", math.log(4) - 2, [("a-b", 8, 1 / 4)], demands, settings=settings)


def three_classes():
    """A link of 10 gives the top class its 6, the next 4 of its 8, and the lowest nothing."""
    demands = [
        demand("ab-high", 6, {"ab": 6}, priority=2),
        demand("ab-middle", 8, {"ab": 4}, priority=1),
        demand("ab-low", 5, {}, priority=0),
    ]
    classes = [
        {"priority": priority, "value": value, "bound": value, "gap": 0, "prices": [price]}
        for priority, value, price in [(2, 6, 0), (1, 4, 1), (0, 0, 0)]
    ]
    return document("throughput", 10, [("a-b", 10, 0)], demands, classes=classes)


def ecmp():
    result = two_paths() | {"status": "baseline", "settings": {"solver": "ecmp"}}
    result["demands"] = [demand("st", 20, {"sat": 10, "sbt": 10})]
    return retotal(result | {"value": 1.0, "gap": 1.0})
