"""Time every task of a command on one rank, then simulate the pool on many.

python benchmarks/scaling_projection.py [--ranks N...] -- COMMAND [OPTIONS]

This is a projection: it leaves out the network, the launch, and ranks competing for memory.
"""

import argparse
import contextlib
import heapq
import io
import math
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

from vpp_mpisppy.cli.main import main as run_command
from vpp_mpisppy.parallel import pool
from vpp_mpisppy.parallel.launch import limit_threads

HANDOVER_SECONDS = 0.002  # about what a rank waits for its next task
clock = time.process_time


@dataclass
class Task:
    seconds: float = 0.0
    scenario_seconds: float = 0.0  # the part that a sub-team shares
    runs: int = 0  # the pieces in which it can be shared

    def seconds_on(self, ranks: int) -> float:
        largest_share = math.ceil(self.runs / ranks) / self.runs if self.runs else 1.0
        return self.seconds - self.scenario_seconds * (1 - largest_share)


def pool_seconds(tasks: Sequence[Task], ranks: int) -> float:
    if ranks >= len(tasks):
        groups = pool.split_ranks(ranks, len(tasks))
        return max(
            (task.seconds_on(len(group)) for task, group in zip(tasks, groups, strict=True)), default=0
        )
    free_at = [0.0] * ranks
    for task in tasks:
        heapq.heapreplace(free_at, free_at[0] + task.seconds + HANDOVER_SECONDS)
    return max(free_at)


class Trace:
    """The tasks of each outermost pool."""

    def __init__(self) -> None:
        self.pools: list[list[Task]] = []
        self._task: Task | None = None

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """Enter before the jobs are imported, so that they find the timed pool."""
        from vpp_mpisppy.model import Model

        with (
            patch.object(pool, "run_tasks", self._timed_pool(pool.run_tasks)),
            patch.object(Model, "load", self._timed_load(Model.load)),
        ):
            yield

    def _timed_pool(self, run_tasks: Callable[..., Any]) -> Callable[..., Any]:
        def timed(team: Any, tasks: Any, work: Callable[..., Any], **options: Any) -> Any:
            if self._task is not None:
                return run_tasks(team, tasks, work, **options)
            self.pools.append([])
            return run_tasks(team, tasks, lambda *arguments: self._time_task(work, arguments), **options)

        return timed

    def _time_task(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        self._task, start = Task(), clock()
        result = work(*arguments)
        self._task.seconds = clock() - start
        self.pools[-1].append(self._task)
        self._task = None
        return result

    def _timed_load(self, load: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            if self._task is not None:
                self._task.runs += 1
            return _TimedScenarios(self.on_scenarios(load)(*arguments), self)

        return timed

    def on_scenarios(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            start = clock()
            result = function(*arguments)
            if self._task is not None:
                self._task.scenario_seconds += clock() - start
            return result

        return timed


class _TimedScenarios:
    def __init__(self, scenarios: Any, trace: Trace) -> None:
        self._scenarios, self._trace = scenarios, trace

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._scenarios, name)
        return self._trace.on_scenarios(member) if callable(member) else member


def report(pools: list[list[Task]], total: float, rank_counts: Sequence[int]) -> None:
    tasks = [task for tasks in pools for task in tasks]
    outside = total - sum(task.seconds for task in tasks)
    longest = max(tasks, key=lambda task: task.seconds)
    print(f"One rank: {total:.1f} s of CPU, of which {outside:.1f} s outside the pools")
    print(f"{len(tasks):,} tasks in {len(pools)} pools; the largest pool has {max(map(len, pools)):,}")
    print(f"Longest task: {longest.seconds:.2f} s, of which {longest.scenario_seconds:.2f} s on scenarios")
    print("\n| ranks | projected seconds | speed-up | speed-up of the pools alone |\n|---|---|---|---|")
    for ranks in rank_counts:
        inside = sum(pool_seconds(tasks, ranks) for tasks in pools)
        seconds = outside + inside
        print(f"| {ranks} | {seconds:.1f} | {total / seconds:.1f} | {(total - outside) / inside:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 40, 400])
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    limit_threads()
    trace = Trace()
    with tempfile.TemporaryDirectory() as out, trace.recording(), contextlib.redirect_stdout(io.StringIO()):
        run_command([*arguments.command, "--out", out])
    report(trace.pools, clock(), arguments.ranks)


if __name__ == "__main__":
    main()
