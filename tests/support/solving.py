"""Solving with the result checked, and reading a result in a test's own words."""

import evenflow


def verified(problem, objective="mlu", **options):
    result = evenflow.solve(problem, objective, **options)
    assert evenflow.verify(result).failures == ()
    return result


def optimal(problem, objective="mlu", **options):
    result = verified(problem, objective, **options)
    assert result.status == "optimal"
    return result


def load_on(result, link_id):
    return result.loads[result.problem.network.link_index[link_id]]


def repetita(corpus, name, **options):
    folder = (
        corpus / "repetita" / ("rocketfuel" if name.startswith("rf") else "zoo-inverseCapacity")
    )
    return evenflow.read(folder / f"{name}.graph", folder / f"{name}.0000.demands", **options)
