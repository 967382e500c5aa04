"""Make the README's picture of the demo's report again: `python -m docs.picture`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.browser import chromium, opened

_WIDTH, _HEIGHT = 1000, 860


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        report = Path(folder, "demo.html")
        subprocess.run([sys.executable, "-m", "evenflow", "demo", "-o", report], check=True)
        with opened(browser, report, _WIDTH, _HEIGHT) as page:
            page.locator("#views").get_by_text("ECMP").click()
            stage = page.locator(".stage").bounding_box()
            top = {"x": 0, "y": 0, "width": _WIDTH, "height": stage["y"] + stage["height"] + 6}
            page.screenshot(path=Path(__file__).with_name("report.png"), clip=top)


if __name__ == "__main__":
    main()
