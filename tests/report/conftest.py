import pytest
from support import browser as chromium
from support.cli import evenflow
from support.needs import need
from support.reports import COMMANDS, write_inputs


@pytest.fixture(scope="module")
def browser():
    """Only for a module: while Playwright runs, its event loop shuts out other tests' loops."""
    need(chromium.CHROMIUM, "chromium is not on PATH")
    with chromium.chromium() as running:
        yield running


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """Gives the page of a kind of run. Its document lies beside it."""
    folder = tmp_path_factory.mktemp("reports")
    inputs = write_inputs(folder)

    def of(kind):
        page = folder / f"{kind}.html"
        if not page.exists():
            arguments = [inputs.get(word, word) for word in COMMANDS[kind].split()]
            outcome = evenflow(*arguments, "-o", page, "-o", page.with_suffix(".json"))
            assert outcome.status == 0, outcome.err
        return page

    return of
