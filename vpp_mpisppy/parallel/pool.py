"""Spread independent tasks over a team. Who does a task depends on timing; the results do not."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, Generic, Protocol, TypeVar

from vpp_mpisppy.parallel import progress
from vpp_mpisppy.parallel.channel import SECONDS_BEFORE_DOUBT
from vpp_mpisppy.parallel.failure import end_job
from vpp_mpisppy.parallel.team import Team
from vpp_mpisppy.parallel.waiting import polls

T = TypeVar("T")
R = TypeVar("R")

# A rank idles until the dispatcher notices it, so the dispatcher looks more often than other waiters.
_DISPATCH_PAUSE = 1e-3
_DISPATCH_SHARE = 0.02
# The dispatcher gives up the GIL at each MPI call, and by default would wait 5 ms to get it back.
_SWITCH_INTERVAL = 1e-4


class Store(Protocol):
    def load(self, keys: Sequence[str]) -> dict[str, Any]: ...

    def save(self, key: str, result: Any) -> None: ...


def run_tasks(
    team: Team,
    tasks: Sequence[T],
    work: Callable[[T, Team], R],
    *,
    label: str,
    store: Store | None = None,
    key: Callable[[T], str] = repr,
) -> list[R]:
    """Return `work(task, sub_team)` for each task, in task order, on every rank. Collective.

    Every member of a task's sub-team calls `work`, and the result of its root counts. Only rank 0's `store`
    is used. `key` must tell a task from every other in that store, those of other calls included.
    """
    if not team.is_root:
        _work_for_root(team, team.broadcast([]), lambda index, group: work(tasks[index], group))
        return team.broadcast([])
    keys = [key(task) for task in tasks]
    if len(set(keys)) < len(keys):
        raise ValueError("two tasks have the same checkpoint key")
    results = store.load(keys) if store else {}
    pending = team.broadcast([index for index, name in enumerate(keys) if name not in results])
    with progress.counting(label, len(tasks), done=len(results)) as counter:
        ledger = _Ledger(keys, results, store, counter)
        _work_as_root(team, pending, ledger, lambda index, group: work(tasks[index], group))
    return team.broadcast([results[name] for name in keys])


@dataclass(frozen=True)
class TaskSet(Generic[R]):
    """Tasks that have yet to run, as in `run_tasks`. `finish` gets their results, on every rank."""

    tasks: Sequence[Any]
    work: Callable[[Any, Team], Any]
    key: Callable[[Any], str]
    finish: Callable[[list[Any]], R]
    size: float = 0  # a rough measure of one task's work

    def then(self, function: Callable[[R], T]) -> "TaskSet[T]":
        """The same tasks, with `function` applied to what `finish` returns."""
        return TaskSet(self.tasks, self.work, self.key, lambda done: function(self.finish(done)), self.size)


def run_together(
    team: Team, sets: Sequence[TaskSet[R]], *, label: str, store: Store | None = None
) -> list[R]:
    """What each set's `finish` returns. They share one pool, so no rank waits between them. Collective.

    The largest tasks go first, so that the ranks end together. Tasks with the same key are done once.
    """
    largest_first = sorted(sets, key=lambda own: -own.size)
    work = {own.key(task): partial(own.work, task) for own in largest_first for task in own.tasks}
    done = run_tasks(team, list(work), lambda key, group: work[key](group), label=label, store=store, key=str)
    results = dict(zip(work, done, strict=True))
    return [own.finish([results[own.key(task)] for task in own.tasks]) for own in sets]


def split_ranks(ranks: int, tasks: int) -> list[range]:
    """A group for each task, or each rank if those are fewer. Neighbours, often on a node, stay together."""
    count = min(ranks, tasks)
    return [range(ranks * group // count, ranks * (group + 1) // count) for group in range(count)]


@dataclass
class _Ledger:
    """The results so far, on rank 0. Two threads record them."""

    keys: list[str]
    results: dict[str, Any]
    store: Store | None
    counter: progress.Counter
    lock: threading.Lock = field(default_factory=threading.Lock)

    def record(self, index: int, result: Any) -> None:
        with self.lock:
            if self.store:
                self.store.save(self.keys[index], result)
            self.results[self.keys[index]] = result
            self.counter.update(1)


def _work_for_root(team: Team, pending: list[int], work: Callable[[int, Team], Any]) -> None:
    if not pending:
        return
    assert team.channel is not None
    groups = split_ranks(team.size, len(pending))
    place = next(place for place, ranks in enumerate(groups) if team.rank in ranks)
    group = team.part(groups[place])
    index: int | None = pending[place]
    while index is not None:
        result = work(index, group)
        if not group.is_root:
            return  # Groups of several ranks are formed only when each has a single task.
        team.channel.send((index, result), team.members[:1], team.tag + 1)
        index = team.channel.receive(team.members[0], team.tag + 1)


def _work_as_root(team: Team, pending: list[int], ledger: _Ledger, work: Callable[[int, Team], Any]) -> None:
    """Solvers want the main thread, so that one works and a second one serves the other groups."""
    if not pending:
        return
    groups = split_ranks(team.size, len(pending))
    group = team.part(groups[0])
    queue = iter(pending[len(groups) :])  # Both threads take from it: `next` on a list's iterator is atomic.
    with _dispatching(team, {team.members[ranks[0]] for ranks in groups[1:]}, queue, ledger):
        for index in chain(pending[:1], queue):
            ledger.record(index, work(index, group))


@contextmanager
def _dispatching(team: Team, busy: set[int], queue: Iterator[int], ledger: _Ledger) -> Iterator[None]:
    if not busy:
        yield
        return
    cancelled = threading.Event()
    thread = threading.Thread(target=_dispatch, args=(team, busy, queue, ledger, cancelled), daemon=True)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    thread.start()
    try:
        yield
        thread.join()
    finally:
        cancelled.set()
        thread.join()
        sys.setswitchinterval(interval)


def _dispatch(
    team: Team, busy: set[int], queue: Iterator[int], ledger: _Ledger, cancelled: threading.Event
) -> None:
    """Answer each result with the next task, or with None when there is none left."""
    assert team.channel is not None
    channel, tag = team.channel, team.tag + 1
    try:
        while busy:
            for waited in polls(_DISPATCH_PAUSE, _DISPATCH_SHARE):
                if cancelled.is_set():
                    return
                if letter := channel.poll(tag):
                    break
                if waited > SECONDS_BEFORE_DOUBT:
                    channel.check_still_there(busy, tag)
            assert letter is not None
            sender, (index, result) = letter
            following = next(queue, None)
            channel.send(following, [sender], tag)
            if following is None:
                busy.remove(sender)
            ledger.record(index, result)
    except Exception as error:
        end_job(error)  # The main thread may be inside a solver for hours, so it cannot be told.
