import pytest
from support.labs import DATAPLANES
from support.sites import site_of


@pytest.fixture(scope="module", params=DATAPLANES)
def built_site(request, tmp_path_factory):
    with site_of(request.param, tmp_path_factory.mktemp("site")) as site:
        yield site


@pytest.fixture
def site(built_site):
    yield built_site
    built_site.clear()
