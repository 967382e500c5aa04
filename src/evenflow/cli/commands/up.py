"""`evenflow up`."""

import math
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from evenflow.cli.inputs import Inputs
from evenflow.cli.output import Output
from evenflow.cli.simulating import Aim, assigned
from evenflow.errors import InputError
from evenflow.formats.wording import counted
from evenflow.protocols.names import DEFAULT
from evenflow.report.text import plain

if TYPE_CHECKING:
    from evenflow.live.broker import Broker
    from evenflow.live.deal import Deal
    from evenflow.live.subjects import Subjects

_DEFAULT_AGENTS = 4
_NATS_PORT = 4222


def _option(panel: str, metavar: str | None, purpose: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=purpose, rich_help_panel=panel)


@dataclass(frozen=True)
class Crew:
    protocol: Annotated[str, _option("Agents", "NAME", "Such as price, fd-admm or edge.")] = DEFAULT
    agents: Annotated[
        int | None,
        _option("Agents", "N", "Divide the network into this many domains; 4 if unsaid."),
    ] = None
    domains: Annotated[
        str | None, _option("Agents", "FILE", "A table of node,domain or of link,domain.")
    ] = None
    assignments: Annotated[
        list[str] | None,
        _option("Agents", "KEY=VALUE", "An option of the protocol. May be repeated.", "--set"),
    ] = None
    until_gap: Annotated[
        float | None, _option("Agents", "FRACTION", "Stop this near the optimum, with the result.")
    ] = None
    write_configs: Annotated[
        str | None, _option("Agents", "DIR", "Start nothing; write each host's files here.")
    ] = None


@dataclass(frozen=True)
class Access:
    nats: Annotated[
        list[str] | None, _option("NATS", "URL", "Use this server. Repeat it for a cluster.")
    ] = None
    name: Annotated[
        str, _option("NATS", "NAME", "Keeps deployments on one broker apart.", "--name")
    ] = "default"
    credentials: Annotated[
        str | None,
        _option("NATS", "FILE", "A .creds file, or a file with a seed, USER:PASSWORD or a token."),
    ] = None
    tls_ca: Annotated[
        str | None, _option("NATS", "FILE", "Trust these authorities, not the system's.")
    ] = None
    tls_cert: Annotated[str | None, _option("NATS", "FILE", "A client certificate.")] = None
    tls_key: Annotated[str | None, _option("NATS", "FILE", "That certificate's key.")] = None
    insecure: Annotated[
        bool,
        _option("NATS", None, "Allow a remote server without TLS or credentials.", "--insecure"),
    ] = False

    def broker(self, *, own_keys: bool) -> "Broker | None":
        """Checked, before anything connects. None without `--nats`."""
        from evenflow.live.broker import FILE_FIELDS, Broker
        from evenflow.live.deployment import with_own_keys

        files = {field: getattr(self, field) for field in FILE_FIELDS}
        if own_keys and self.credentials:
            raise InputError("--write-configs gives each agent its own credentials, so give none")
        if not self.nats:
            if any(files.values()) or self.insecure:
                raise InputError("credentials, TLS and --insecure have a meaning only with --nats")
            return None
        urls = tuple(url.strip() for text in self.nats for url in text.split(","))
        broker = Broker(urls, **files, insecure=self.insecure).within(Path.cwd())
        chosen = with_own_keys(broker) if own_keys else broker
        chosen.check()
        broker.connect_options()
        return chosen


def command(inputs: Inputs, aim: Aim, crew: Crew, access: Access, output: Output) -> None:
    """Start a NATS server and live agents on this host, and show them converge.

    They run until Ctrl-C or --until-gap, and nothing is left behind.
    """
    from evenflow.live.extra import require_extra

    require_extra()
    from evenflow.live.deployment import require_empty
    from evenflow.live.subjects import Subjects

    _check(crew, output)
    subjects, broker = Subjects(access.name), access.broker(own_keys=crew.write_configs is not None)
    if crew.write_configs is not None:
        require_empty(Path(crew.write_configs))
        _write(_deal(inputs, aim, crew, output), subjects, broker, Path(crew.write_configs))
    else:
        _run(_deal(inputs, aim, crew, output), subjects, broker, crew.until_gap, output)


def _check(crew: Crew, output: Output) -> None:
    if crew.until_gap is None:
        if output.json or output.files:
            raise InputError("--json and -o need --until-gap, which says when the result is due")
    elif crew.write_configs is not None:
        raise InputError("give --until-gap or --write-configs, not both")
    elif not 0 <= crew.until_gap < math.inf:
        raise InputError(f"--until-gap must be a fraction such as 0.01, not {crew.until_gap}")


def _deal(inputs: Inputs, aim: Aim, crew: Crew, output: Output) -> "Deal":
    from evenflow.cli.progress import working
    from evenflow.live.deal import deal
    from evenflow.protocols import registry
    from evenflow.protocols.domain_file import read_domains
    from evenflow.simulation.plan import Plan

    protocol = registry.load(crew.protocol)
    goal = aim.goal(protocol.objectives[0], protocol.default_paths)
    gap = aim.gap if crew.until_gap is None else min(aim.gap, crew.until_gap / 2)
    settings = goal.settings(seed=inputs.seed, gap=gap)
    plan = Plan(protocol, assigned(crew.assignments or []), crew.agents)
    output.check_for_result(inputs.network, inputs.demands, goal.tunnel_file, crew.domains)
    with working("Reading"):
        problem = goal.read(inputs)
        if crew.domains is not None:
            plan = replace(
                plan, domains=read_domains(crew.domains, problem.network, inputs.options)
            )
        elif protocol.has_domains and crew.agents is None:
            plan = replace(plan, agents=min(_DEFAULT_AGENTS, problem.network.node_count))
        dealt = deal(problem, settings, plan)
    if crew.until_gap is None:
        for note in (*dealt.roster.problem.notes, *plan.notes(problem.network)):
            _say(note)
    return dealt


def _write(dealt: "Deal", subjects: "Subjects", broker: "Broker | None", path: Path) -> None:
    from evenflow.live.broker import Broker
    from evenflow.live.config import USUAL_TIMING
    from evenflow.live.deployment import Folder, with_own_keys

    folder = Folder(path, subjects, dealt.roster)
    folder.write_keys()
    if broker is None:
        folder.write_server(_NATS_PORT, durable=True)
        broker = with_own_keys(Broker((f"nats://127.0.0.1:{_NATS_PORT}",)))
    folder.write_configs(dealt.assignments, broker, USUAL_TIMING, lasting=True)
    print(plain(f"Wrote the files of {counted(len(folder.agents), 'agent')} to {path}."))
    print(plain(f"Each NATS server must include {folder.server.with_name('users.conf')}."))


def _run(
    dealt: "Deal", subjects: "Subjects", broker: "Broker | None", gap: float | None, output: Output
) -> None:
    import asyncio

    from evenflow.cli.progress import working
    from evenflow.live.following import Follower
    from evenflow.live.local import running

    with working("Preparing"):
        follower = Follower(dealt, gap, _say)
        dealt.warm_up()
    with _on_signal(follower.interrupt), running(dealt, subjects, broker) as local:
        _say(f"Started {counted(len(local.agents), 'agent')}, with logs in {local.folder.path}.")
        _say("`evenflow status` and `evenflow update` reach them. Ctrl-C stops them.")
        asyncio.run(follower.follow(local))
    if (result := follower.result()) is not None:
        live = {"protocol": dealt.roster.protocol, "agents": len(dealt.assignments)}
        output.deliver(result, {"live": live})
    elif gap is not None:
        raise KeyboardInterrupt


@contextmanager
def _on_signal(interrupt: Callable[[], None]) -> Iterator[None]:
    """In place of an exception, which could cut the tidying up short. `nohup` is respected."""
    ending = [signal.SIGINT, signal.SIGTERM]
    ending += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    before = {number: signal.signal(number, lambda *_: interrupt()) for number in ending}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _say(line: str) -> None:
    with suppress(OSError):
        print(plain(line), file=sys.stderr, flush=True)
