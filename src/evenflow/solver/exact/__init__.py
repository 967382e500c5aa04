"""The reference solver: each objective as a linear or conic program for HiGHS or Clarabel."""

from evenflow.solver.exact.driver import ExactAnswer, solve_exact
from evenflow.solver.exact.watch import StoppedEarlyError

__all__ = ["ExactAnswer", "StoppedEarlyError", "solve_exact"]
