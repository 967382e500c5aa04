"""Labs for tests on real packets. Such tests carry the marker `lab`."""

from contextlib import contextmanager

from evenflow.dataplane.lab.building import planned, standing
from evenflow.dataplane.lab.needs import missing
from support.needs import need

DATAPLANES = ("linux", "openflow")


def need_lab(dataplane):
    cause = missing(dataplane)
    need(cause is None, cause)


@contextmanager
def lab_of(network, dataplane):
    need_lab(dataplane)
    with standing(planned(network, dataplane)) as lab:
        yield lab
