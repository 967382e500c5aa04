"""Open reports in headless Chromium, noting whatever a page should never do."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET.split())
        try:
            # One window for all pages, kept open by a blank one, as opening a window is costly.
            window = browser.new_context(offline=True)
            window.new_page()
            yield window
        finally:
            browser.close()


@contextmanager
def opened(browser, file, width=1280, height=850):
    """The page, which by the end of the block must have logged nothing and fetched nothing."""
    faults, address = [], file.resolve().as_uri()
    with browser.new_page() as page:
        page.set_viewport_size({"width": width, "height": height})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        yield page
    assert not faults, faults


def point_on(page, link):
    """Where in the window the middle of a link is, the link being given by its position."""
    page.locator("#map").scroll_into_view_if_needed()
    return page.locator(f'[data-link="{link}"] .line').evaluate(
        """line => {
            const middle = line.getPointAtLength(line.getTotalLength() / 2);
            const {x, y} = middle.matrixTransform(line.getScreenCTM());
            return [x, y];
        }"""
    )


def rows(page, selector):
    return page.locator(f"{selector} tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
    )
