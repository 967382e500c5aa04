"""One module for each objective: its value, its bound from prices, and the gap between them."""

from evenflow.model.settings import Settings
from evenflow.model.task import Task
from evenflow.objectives.base import Objective
from evenflow.objectives.fair import Fair
from evenflow.objectives.max_min import MaxMin
from evenflow.objectives.mlu import MinMaxUtilization
from evenflow.objectives.quadratic import Quadratic
from evenflow.objectives.throughput import Throughput
from evenflow.objectives.utility import Utility

BY_NAME: dict[str, type[Objective]] = {
    "mlu": MinMaxUtilization,
    "throughput": Throughput,
    "fair": Fair,
    "max-min": MaxMin,
    "utility": Utility,
    "quadratic": Quadratic,
}


def objective_for(task: Task, settings: Settings, rate_unit: float = 1.0) -> Objective:
    return BY_NAME[settings.objective](task, settings, rate_unit)
