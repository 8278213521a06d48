"""Where a job's chunks are solved: in this process, or on a cluster."""

import math
from collections.abc import Callable
from typing import BinaryIO, Protocol

from lumastack_server.jobs.solving import Solver, Task

Collect = Callable[[BinaryIO, Callable[[], None]], object]
"""Writes a task's chunk file, and calls back after each frame if it can."""


class Runner(Protocol):
    def room(self) -> int:
        """How many tasks may be in flight before the oldest must be collected."""

    def begin(self, task: Task) -> Collect:
        """Where `room` may exceed 1, this reads the task's frames before it returns."""


class LocalRunner:
    """Solves a task as it is collected, so that frames pass through one at a time."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    def room(self) -> int:
        return 1

    def begin(self, task: Task) -> Collect:
        return lambda output, solved: self._solver.solve(task, output, solved)


class SharedRunner:
    """Divides a runner's room equally among the runs that are open."""

    def __init__(self, runner: Runner, count_runs: Callable[[], int]) -> None:
        self._runner, self._count_runs = runner, count_runs

    def room(self) -> int:
        return math.ceil(self._runner.room() / self._count_runs())

    def begin(self, task: Task) -> Collect:
        return self._runner.begin(task)
