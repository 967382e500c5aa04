import pytest


@pytest.fixture
def files(tmp_path, monkeypatch):
    """In a folder of their own: paths of 10G and 30G, and a demand of 20G."""
    monkeypatch.chdir(tmp_path)
    links = "source,target,capacity\ns,a,10G\na,t,100G\ns,b,30G\nb,t,100G\n"
    (tmp_path / "links.csv").write_text(links)
    (tmp_path / "demands.csv").write_text("source,target,rate\ns,t,20G\n")
    return "links.csv", "demands.csv"
