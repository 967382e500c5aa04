"""The whole `evenflow solve` command on a large network: time and peak memory.

python -m benchmarks.solve_memory [NETWORK]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import evenflow
from benchmarks.common import corpus_files, peak_megabytes, print_table


def row(name: str) -> list[object]:
    files = corpus_files(name)
    if files is None:
        sys.exit(f"{name} is not in the folder that EVENFLOW_CORPUS names")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "result.json")
        began = time.perf_counter()
        command = [sys.executable, "-m", "evenflow", "solve", *files, "-o", str(output)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds = time.perf_counter() - began
        result = evenflow.load(output)
    if result.status != "optimal" or not evenflow.verify(result):
        sys.exit(f"the answer for {name} is not proven")
    peak = peak_megabytes(resource.RUSAGE_CHILDREN)
    return [name, len(result.rates), result.gap, result.seconds.solve, seconds, peak]


if __name__ == "__main__":
    header = ["network", "demands", "gap", "solve s", "command s", "peak MB"]
    print_table(header, [row(sys.argv[1] if len(sys.argv) > 1 else "Kdl")])
