"""The size of a large network's report, and how fast it answers in headless Chromium.

`python -m benchmarks.report_size [NETWORK [DEMANDS]]`; by default Kdl from the corpus.
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import evenflow
from tests.support.browser import chromium, opened, point_on

_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def main() -> None:
    inputs = sys.argv[1:] or [f"{os.environ['EVENFLOW_CORPUS']}/teal/Kdl.json", "gravity"]
    result = evenflow.solve(evenflow.read(*inputs))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        report = Path(folder, "report.html")
        _time("write", lambda: evenflow.save(result, report))
        print(f"{'size':<16}{report.stat().st_size / 1e6:6.2f} MB")
        with opened(browser, report) as page:
            busiest = int(result.problem.network.utilization(result.loads).argmax())
            actions = {
                "load": page.reload,
                "click a link": lambda: page.mouse.click(*point_on(page, busiest)),
                "click a demand": page.locator("#crossing button").first.click,
                "switch to ECMP": page.locator("#views button").last.click,
                "zoom": page.locator("#zoom-in").click,
                "sort demands": page.locator("#demands th button").first.click,
                "search demands": lambda: page.locator("#demands input").fill("12"),
            }
            for name, action in actions.items():
                _time(name, lambda action=action: (action(), page.evaluate(_PAINTED)))
            print(*page.locator("#left-out").all_inner_texts())


def _time(name: str, action: Callable[[], object]) -> None:
    began = time.perf_counter()
    action()
    print(f"{name:<16}{time.perf_counter() - began:6.2f} s")


if __name__ == "__main__":
    main()
