"""Run all of one paper's experiments."""

import importlib
import time

from evenflow.reproduction.findings import Paper, Reproduction, Trial


def reproduce(name: str, trial: Trial) -> Reproduction:
    """`name` is one of `names.PAPERS`."""
    paper: Paper = importlib.import_module(f"{__package__}.{name.replace('-', '_')}").PAPER
    began = time.process_time()
    experiments = [experiment(trial) for experiment in paper.experiments]
    return Reproduction(name, paper, trial, experiments, time.process_time() - began)
