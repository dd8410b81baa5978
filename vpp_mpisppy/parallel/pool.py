"""Spread independent tasks over a team. Who does a task depends on timing; the results do not."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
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
    with progress.counting(label, len(tasks)) as counter:
        ledger: _Ledger[R] = _Ledger(tasks, store, key, counter)
        _work_as_root(team, team.broadcast(ledger.pending()), ledger, lambda i, group: work(tasks[i], group))
    return team.broadcast(ledger.results())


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
    keys = [[own.key(task) for task in own.tasks] for own in sets]
    by_key = {
        key: (own, task)
        for own, own_keys in zip(sets, keys, strict=True)
        for key, task in zip(own_keys, own.tasks, strict=True)
    }

    def work(key: str, group: Team) -> Any:
        own, task = by_key[key]
        return own.work(task, group)

    order = sorted(by_key, key=lambda key: -by_key[key][0].size)
    results = dict(zip(order, run_tasks(team, order, work, label=label, store=store, key=str), strict=True))
    return [own.finish([results[key] for key in own_keys]) for own, own_keys in zip(sets, keys, strict=True)]


def split_ranks(ranks: int, tasks: int) -> list[range]:
    """A group for each task, or each rank if those are fewer. Neighbours, often on a node, stay together."""
    count = min(ranks, tasks)
    return [range(ranks * group // count, ranks * (group + 1) // count) for group in range(count)]


class _Ledger(Generic[R]):
    """The results so far, on rank 0. Two threads record them."""

    def __init__(
        self, tasks: Sequence[T], store: Store | None, key: Callable[[T], str], counter: progress.Counter
    ) -> None:
        self._count = len(tasks)
        self._store = store
        self._counter = counter
        self._lock = threading.Lock()
        self._results: dict[int, R] = {}
        if store is not None:
            self._keys = [key(task) for task in tasks]
            if len(set(self._keys)) < len(self._keys):
                raise ValueError("two tasks have the same checkpoint key")
            saved = store.load(self._keys)
            self._results = {index: saved[name] for index, name in enumerate(self._keys) if name in saved}
        counter.skip(len(self._results))

    def pending(self) -> list[int]:
        return [index for index in range(self._count) if index not in self._results]

    def record(self, index: int, result: R) -> None:
        with self._lock:
            if self._store is not None:
                self._store.save(self._keys[index], result)
            self._results[index] = result
            self._counter.advance()

    def results(self) -> list[R]:
        return [self._results[index] for index in range(self._count)]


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


def _work_as_root(team: Team, pending: list[int], ledger: _Ledger[R], work: Callable[[int, Team], R]) -> None:
    """Solvers want the main thread, so that one works and a second one serves the other groups."""
    if not pending:
        return
    groups = split_ranks(team.size, len(pending))
    group = team.part(groups[0])
    queue = deque(pending[len(groups) :])
    with _dispatching(team, {team.members[ranks[0]] for ranks in groups[1:]}, queue, ledger):
        index: int | None = pending[0]
        while index is not None:
            ledger.record(index, work(index, group))
            index = _take(queue)


def _take(queue: deque[int]) -> int | None:
    try:
        return queue.popleft()
    except IndexError:
        return None


@contextmanager
def _dispatching(team: Team, busy: set[int], queue: deque[int], ledger: _Ledger[R]) -> Iterator[None]:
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
    team: Team, busy: set[int], queue: deque[int], ledger: _Ledger[R], cancelled: threading.Event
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
            following = _take(queue)
            channel.send(following, [sender], tag)
            if following is None:
                busy.remove(sender)
            ledger.record(index, result)
    except Exception as error:
        end_job(error)  # The main thread may be inside a solver for hours, so it cannot be told.
