"""`evenflow simulate`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated

import typer

from evenflow.cli.inputs import Inputs
from evenflow.cli.output import Output, show
from evenflow.cli.scenario import is_scenario, run_scenario
from evenflow.cli.simulating import Aim, Team, Trouble, is_page
from evenflow.formats.output import is_standard_output, written_whole
from evenflow.protocols.names import DEFAULT, MODULES

if TYPE_CHECKING:
    from evenflow.simulation.run import Simulation

_PROTOCOL = typer.Option(
    metavar="NAME", help=f"One of {', '.join(MODULES)}.", rich_help_panel="Agents"
)
_FILES = typer.Option(
    "--output",
    "-o",
    metavar="FILE",
    help="Write the result (.json, .json.gz), splits (.csv) or plots (.html). May be repeated.",
    rich_help_panel="Output",
)


@dataclass(frozen=True)
class RunOutput(Output):
    output: Annotated[list[str] | None, _FILES] = None

    @property
    def results(self) -> Output:
        return Output(self.json, [file for file in self.files if not is_page(file)])


def command(
    context: typer.Context,
    inputs: Inputs,
    aim: Aim,
    team: Team,
    trouble: Trouble,
    output: RunOutput,
    protocol: Annotated[str, _PROTOCOL] = DEFAULT,
) -> None:
    """Run a distributed protocol in rounds, and measure its true gap against the solver.

    With a SCENARIO.toml in place of NETWORK, run it with packets, for delay and loss over time.

    Ctrl-C stops early with the allocation then in force.
    """
    if is_scenario(inputs.network):
        run_scenario(inputs.network, _typed(context), output)
        return

    from evenflow.cli.progress import working
    from evenflow.protocols import registry
    from evenflow.simulation.plan import Plan
    from evenflow.simulation.run import simulate

    chosen = registry.load(protocol)
    goal = aim.goal(chosen.objectives[0], chosen.default_paths)
    plan = Plan(chosen, team.options, team.agents, rounds=team.rounds, faults=trouble.faults)
    output.check(inputs.network, inputs.demands, goal.tunnel_file, team.domains)
    output.results.check_for_result()
    with working("Reading") as activity:
        case = trouble.case(inputs, goal, aim.gap)
        plan = replace(plan, domains=team.read_domains(case.task.network, inputs))
        activity.say("Finding the optimum to compare with")
        run = simulate(case, plan, lambda done, _: activity.say(f"Round {done.number:,}"))
    _deliver(run, output)


def _typed(context: typer.Context) -> dict[str, object]:
    """The parameters that the command line gave, even those that it gave their default."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    typed = (name for name, source in sources.items() if source and source.name == "COMMANDLINE")
    return {name: context.params[name] for name in typed}


def _deliver(run: "Simulation", output: RunOutput) -> None:
    from evenflow.formats.result_files import save
    from evenflow.report.comparison import convergence_page
    from evenflow.report.trace import trace_summary

    for file in filter(is_page, output.files):
        with written_whole(file) as page:
            page.write(convergence_page({run.plan.protocol.name: run}))
    extra = {"simulation": run.summary(), "trace": run.trace}
    if output.json or any(map(is_standard_output, output.results.files)):
        output.results.deliver(run.result, extra)
        return
    for file in output.results.files:
        save(run.result, file, extra=extra)
    show(trace_summary(run, output.files))
