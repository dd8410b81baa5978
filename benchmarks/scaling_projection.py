"""Time every task of a command on one rank, then simulate the pool on many.

python benchmarks/scaling_projection.py [--ranks N...] -- COMMAND [OPTIONS]

This is a projection: it leaves out the network, the launch, and ranks competing for memory. Times are CPU
times. Run a small command of the same kind first, so that the kernels have been compiled.
"""

import argparse
import contextlib
import heapq
import io
import math
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from unittest.mock import patch

from vpp_mpisppy.cli.main import main as run_command
from vpp_mpisppy.cli.startup import import_libraries
from vpp_mpisppy.parallel import pool
from vpp_mpisppy.parallel.launch import limit_threads
from vpp_mpisppy.parallel.team import Team

HANDOVER_SECONDS = 0.002  # about what a rank waits for its next task
clock = time.process_time


@dataclass
class Task:
    seconds: float = 0.0
    scenario_seconds: float = 0.0  # the part that a sub-team can share
    runs: int = 0  # the pieces in which it can be shared
    uses_team: bool = False
    saving: float = 0.0  # rank 0's work for it

    def seconds_on(self, ranks: int) -> float:
        largest_share = math.ceil(self.runs / ranks) / self.runs if self.runs and self.uses_team else 1.0
        return self.seconds - self.scenario_seconds * (1 - largest_share)


@dataclass
class Pool:
    label: str
    tasks: list[Task] = field(default_factory=list)
    pickling: float = 0.0  # of all results, for the other ranks

    @property
    def work(self) -> float:
        return sum(task.seconds + task.saving for task in self.tasks)

    def seconds_on(self, ranks: int) -> float:
        """Rank 0 saves the results one by one, between answers to the other ranks and at its own cost."""
        if ranks == 1 or not self.tasks:
            return self.work
        groups = pool.split_ranks(ranks, len(self.tasks))
        first = zip(self.tasks, groups, strict=False)
        ends = [(task.seconds_on(len(group)), group[0], task.saving) for task, group in first]
        heapq.heapify(ends)
        waiting, saved_at, delay = iter(self.tasks[len(groups) :]), 0.0, 0.0
        while ends:
            end, rank, saving = heapq.heappop(ends)
            if rank == 0 and delay:
                heapq.heappush(ends, (end + delay, rank, saving))
                delay = 0.0
                continue
            answered_at = max(end, saved_at)
            saved_at, delay = answered_at + saving, delay + saving
            if task := next(waiting, None):
                heapq.heappush(ends, (answered_at + HANDOVER_SECONDS + task.seconds, rank, task.saving))
        return saved_at + self.pickling


class Trace:
    """The tasks of each outermost pool. All other work counts as done by every rank, or by one for all."""

    def __init__(self, command: Sequence[str]) -> None:
        """Call it once in a process, whose CPU time so far counts as the command's start."""
        self.pools: list[Pool] = []
        self._task: Task | None = None
        self._own_seconds = 0.0
        limit_threads()
        with tempfile.TemporaryDirectory() as out, contextlib.redirect_stdout(io.StringIO()):
            with self._recording():
                run_command([*command, "--out", out])
            self.total = clock() - self._own_seconds
        self.not_spread = self.total - sum(own.work for own in self.pools)

    def seconds_on(self, ranks: int) -> float:
        return self.not_spread + sum(own.seconds_on(ranks) for own in self.pools)

    @contextlib.contextmanager
    def _recording(self) -> Iterator[None]:
        with patch.object(pool, "run_tasks", self._timed_pool(pool.run_tasks)):
            import_libraries()  # Only now, so that the jobs find the timed pool.
            from vpp_mpisppy.jobs import loading
            from vpp_mpisppy.model import Model

            with (
                patch.object(Model, "load", self._timed_load(Model.load)),
                patch.object(loading, "load_plant", _with_first_stage(loading.load_plant)),
            ):
                yield

    def _timed_pool(self, run_tasks: Callable[..., Any]) -> Callable[..., Any]:
        def timed(team: Team, tasks: Any, work: Callable[..., Any], **options: Any) -> Any:
            if self._task is not None:
                return run_tasks(team, tasks, work, **options)
            self.pools.append(own := Pool(options["label"]))
            with patch.object(pool._Ledger, "record", self._timed_record(pool._Ledger.record)):
                results = run_tasks(team, tasks, lambda task, _: self._time_task(work, task), **options)
            start = clock()
            pickle.loads(pickle.dumps(results, pickle.HIGHEST_PROTOCOL))
            own.pickling = clock() - start
            self._own_seconds += own.pickling
            return results

        return timed

    def _time_task(self, work: Callable[..., Any], task: Any) -> Any:
        """A pool's first task runs twice. What only the first time costs, every rank pays."""
        tasks = self.pools[-1].tasks
        for _ in range(1 if tasks else 2):
            self._task = timed = Task()
            start = clock()
            result = work(task, _watched_team(timed))
            timed.seconds = clock() - start
        self._own_seconds += 0.0 if tasks else timed.seconds
        tasks.append(timed)
        self._task = None
        return result

    def _timed_record(self, record: Callable[..., None]) -> Callable[..., None]:
        def timed(*arguments: Any) -> None:
            start = clock()
            record(*arguments)
            if self._task is None:
                self.pools[-1].tasks[-1].saving = clock() - start

        return timed

    def _timed_load(self, load: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any) -> Any:
            if self._task is not None:
                self._task.runs += 1
            return _TimedScenarios(self.on_scenarios(load)(*arguments), self)

        return timed

    def on_scenarios(self, function: Callable[..., Any]) -> Callable[..., Any]:
        def timed(*arguments: Any, **options: Any) -> Any:
            start = clock()
            result = function(*arguments, **options)
            if self._task is not None:
                self._task.scenario_seconds += clock() - start
            return result

        return timed


class _TimedScenarios:
    def __init__(self, scenarios: Any, trace: Trace) -> None:
        self._scenarios, self._trace = scenarios, trace

    def relaxation(self) -> "_TimedScenarios":
        """Another object would say that the recourse has integer variables."""
        relaxed = self._scenarios.relaxation()
        return self if relaxed is self._scenarios else _TimedScenarios(relaxed, self._trace)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._scenarios, name)
        return self._trace.on_scenarios(member) if callable(member) else member


def _watched_team(task: Task) -> Team:
    class Watched(Team):
        def gather(self, value: Any) -> Any:
            task.uses_team = True
            return super().gather(value)

    return Watched.alone()


def _with_first_stage(load_plant: Callable[..., Any]) -> Callable[..., Any]:
    """Every rank builds each plant's first stage. One rank alone would do so inside a task."""
    from vpp_mpisppy.samples import Sample

    def load(*arguments: Any) -> Any:
        loaded = load_plant(*arguments)
        loaded.model.first_stage(Sample(0, loaded.model.num_scens))
        return loaded

    return load


def report(trace: Trace, rank_counts: Sequence[int]) -> None:
    print(f"One rank: {trace.total:.1f} s of CPU, of which {trace.not_spread:.1f} s are not spread\n")
    print("| pool | tasks | longest, s | one rank, s |", *(f"on {ranks} |" for ranks in rank_counts))
    print("|---" * (4 + len(rank_counts)) + "|")
    for own in trace.pools:
        longest = max((task.seconds for task in own.tasks), default=0)
        projected = (f"{own.seconds_on(ranks):.2f} |" for ranks in rank_counts)
        print(f"| {own.label} | {len(own.tasks):,} | {longest:.2f} | {own.work:.1f} |", *projected)
    print("\n| ranks | projected seconds | speed-up | speed-up of the pools alone |\n|---|---|---|---|")
    for ranks in rank_counts:
        seconds = trace.seconds_on(ranks)
        pools_alone = (trace.total - trace.not_spread) / (seconds - trace.not_spread)
        print(f"| {ranks} | {seconds:.1f} | {trace.total / seconds:.1f} | {pools_alone:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 40, 400])
    parser.add_argument("command", nargs="+")
    arguments = parser.parse_args()
    report(Trace(arguments.command), arguments.ranks)


if __name__ == "__main__":
    main()
