"""Run a 0-1 linear model on CP-SAT, from the extra `solver`."""

from __future__ import annotations

from typing import Any

from sgprov.errors import QueryError, import_extra

OPTIMAL, FEASIBLE, INFEASIBLE = "optimal", "feasible", "infeasible"


def new_model(feature: str) -> Any:
    return import_extra("ortools.sat.python.cp_model", "solver", feature).CpModel()


def check_time_limit(seconds: float) -> None:
    if not seconds >= 0:
        raise QueryError(f"the time limit must be 0 seconds or more, not {seconds}")


def solve(model: Any, seconds: float) -> tuple[str | None, Any]:
    """Return the status, or None if time ran out before any answer, and the solver."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = max(seconds, 0)
    solver.parameters.num_workers = 1  # several would make the choice among equal answers vary
    solver.parameters.linearization_level = 2
    statuses = {
        cp_model.OPTIMAL: OPTIMAL,
        cp_model.FEASIBLE: FEASIBLE,
        cp_model.INFEASIBLE: INFEASIBLE,
    }
    return statuses.get(solver.solve(model)), solver
