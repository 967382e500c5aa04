"""Kernels rest on the inner workings of Numba's cache, which a new release could change."""

import json
import subprocess
import sys

SOLVE = """
import json, sys
from numba.core import event
import evenflow

with event.install_recorder("numba:compile") as compilations:
    result = evenflow.solve(evenflow.read("topohub:sndlib/polska", default_capacity="1G"))
print(json.dumps([result.value, len(compilations.buffer), "numba.np.arraymath" in sys.modules]))
"""


def test_a_second_run_neither_compiles_nor_prepares_the_compiler():
    first, second = (
        json.loads(subprocess.check_output([sys.executable, "-c", SOLVE])) for _ in range(2)
    )
    assert second == [first[0], 0, False]
