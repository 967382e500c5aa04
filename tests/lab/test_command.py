"""`evenflow lab` as a real process: what it finds, and what it leaves behind."""

import json
import os
import secrets
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from support.cli import COMMAND, strict_json
from support.labs import DATAPLANES, host_state, need_lab
from support.live_network import wait_for
from support.surface import assert_pinned

pytestmark = pytest.mark.lab

BROKEN_IN_AGENTS = """
import sys
sys.path.remove(__file__.rpartition("/")[0])
del sys.modules[__name__]
if "agent" in sys.argv:
    sys.exit("out of order")
import pyroute2
"""


class Run:
    """Everything that it starts inherits a mark, by which it can be found wherever it went."""

    def __init__(self, folder):
        self.folder, self.mark, self.before = folder, secrets.token_hex(8), host_state()
        self.process, self.earlier = None, set(Path("/run").glob("evenflow-*"))

    def start(self, dataplane, *arguments):
        need_lab(dataplane)
        self.process = subprocess.Popen(
            [*COMMAND, "lab", *map(str, arguments), "--dataplane", dataplane],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder), "LAB_MARK": self.mark},
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        return self.process

    def document(self, dataplane, *arguments):
        out, err = self.start(dataplane, *arguments, "--json").communicate(timeout=300)
        assert self.process.returncode == 0, err
        return strict_json(out)

    def until_it_says(self, words):
        assert any(words in line for line in self.process.stderr)

    def processes(self):
        found = []
        for file in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                found += [file.parent.name] if self.mark.encode() in file.read_bytes() else []
        return found

    def namespaces(self):
        return [name for name, holder in holders().items() if holder == str(self.process.pid)]

    def left(self):
        """A lab's folder is abandoned if it has no namespaces, which spares others that run."""
        in_use = {name.rpartition("-")[0] for name in holders()}
        new = set(Path("/run").glob("evenflow-*")) - self.earlier
        folders = [each for each in new if each.name not in in_use]
        return [*self.processes(), *self.namespaces(), *folders, *self.folder.iterdir()]

    def assert_tidy(self):
        assert self.left() == []
        assert host_state() == self.before


def holders():
    """The process behind each of the labs' namespaces."""
    found = {}
    for link in Path("/run/netns").glob("evenflow-*"):
        with suppress(OSError):
            found[link.name] = link.readlink().parts[2]
    return found


@pytest.fixture
def run(tmp_path):
    need_lab("linux")
    (tmp_path / "scratch").mkdir()
    started = Run(tmp_path / "scratch")
    yield started
    if started.process:
        with started.process:
            started.process.kill()


@pytest.mark.parametrize("dataplane", DATAPLANES)
def test_the_demo_loses_packets_under_ecmp_and_not_under_agents(
    run, dataplane, tmp_path, monkeypatch
):
    """As a first run, which is as quick as any other since it compiles nothing."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    found = run.document(dataplane, "demo")
    assert_pinned(found)
    assert not list(tmp_path.rglob("*.nbc"))
    assert found["loss_before"] > 0.1
    assert found["loss_after"] < 0.01
    assert found["sent_after"] > 0.5 * found["sent_before"] > 1000
    assert found["max_utilization_before"] > 1 > found["max_utilization_after"]
    run.assert_tidy()


def test_a_network_from_files_is_shrunk_and_its_limits_are_kept(run, tmp_path):
    """Fairness leaves 2 of the 12 Gbit/s as they are, and cuts 10 to the other 4."""
    (tmp_path / "links.csv").write_text("source,target,capacity\na,b,20G\nb,c,6G\n")
    (tmp_path / "demands.csv").write_text("source,target,rate\na,c,10G\na,c,1G\nb,c,1G\n")
    files = tmp_path / "links.csv", tmp_path / "demands.csv"
    options = "--objective", "fair", "--agents", 2, "--seconds", 2, "--settle", 3
    found = run.document("openflow", *files, *options)
    links = {link["id"]: link for link in found["links"]}
    assert found["scale"] == pytest.approx(30e6 / 12e9)
    assert links["a-b"]["utilization_after"] == pytest.approx(5 / 20, rel=0.15)
    assert links["b-c"]["utilization_before"] > 1.3
    assert links["b-c"]["utilization_after"] == pytest.approx(1, rel=0.15)


@pytest.mark.parametrize(
    ("dataplane", "stage", "ending"),
    [
        ("openflow", "building", signal.SIGINT),
        ("linux", "Sending", signal.SIGTERM),
        ("openflow", "Starting", signal.SIGINT),
        ("openflow", "Letting", signal.SIGKILL),
    ],
)
def test_nothing_is_left_after_a_signal(run, dataplane, stage, ending):
    process = run.start(dataplane, "demo", "--seconds", 0.3)
    if stage == "building":
        wait_for(run.namespaces, "it builds")
    else:
        run.until_it_says(stage)
        assert run.namespaces()
        assert len(run.processes()) > 1
    os.killpg(process.pid, ending)  # As a terminal does.
    out, err = process.communicate(timeout=60)
    if ending == signal.SIGKILL:
        wait_for(lambda: not run.left(), "all is swept up")
    else:
        assert (process.returncode, out, "Traceback" in err) == (130, "", False)
    run.assert_tidy()


def test_an_agent_that_fails_ends_the_trial_with_its_cause_and_nothing_is_left(run, tmp_path):
    (tmp_path / "pyroute2.py").write_text(BROKEN_IN_AGENTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        out, err = run.start("linux", "demo", "--seconds", 0.1).communicate(timeout=120)
    assert (run.process.returncode, out) == (1, "")
    assert "failed: out of order" in err
    run.assert_tidy()


def test_a_lab_that_is_held_can_be_entered_and_leaves_the_host_alone(run):
    process = run.start("linux", "demo", "--hold", "--json")
    run.until_it_says("Ctrl-C")
    described = json.loads(os.read(process.stdout.fileno(), 1 << 16))
    assert_pinned(described)
    hq = described["nodes"][0]
    asked = ["ip", "netns", "exec", hq["host_namespace"], "ip", "address"]
    assert hq["address"] in subprocess.check_output(asked, text=True)
    assert Path(described["config"]).is_file()
    assert host_state() == run.before
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    run.assert_tidy()
