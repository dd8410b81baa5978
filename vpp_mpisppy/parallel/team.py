"""An ordered set of ranks that work on one thing together."""

import pickle
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from vpp_mpisppy.errors import RunError
from vpp_mpisppy.parallel.channel import (
    FIRST_FREE_TAG,
    Channel,
    private_channel,
    start_mpi,
    unlink_shared_memory,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Team:
    """Every member must make the same calls in the same order. Make one with `world`, `of` or `alone`."""

    rank: int
    # The members' ranks on the channel, the root's first.
    members: Sequence[int]
    channel: Channel | None = None
    # A team uses `tag` and its pool `tag + 1`; sub-teams go on from there.
    tag: int = FIRST_FREE_TAG

    @classmethod
    def alone(cls) -> "Team":
        """This process by itself. Makes no MPI call."""
        return cls(0, (0,))

    @classmethod
    def world(cls) -> "Team":
        """All ranks of the job. Collective."""
        team = cls.of(start_mpi().COMM_WORLD)
        unlink_shared_memory()
        return team

    @classmethod
    def of(cls, comm: Any) -> "Team":
        """The ranks of an mpi4py communicator. Collective."""
        if comm.Get_size() == 1:
            return cls.alone()
        channel = private_channel(comm)
        return cls(channel.rank, range(channel.size), channel)

    @property
    def size(self) -> int:
        return len(self.members)

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def part(self, ranks: range) -> "Team":
        """The sub-team of `ranks`, which include this one. Needs no communication."""
        if len(ranks) == 1:
            return Team.alone()
        return Team(
            ranks.index(self.rank), [self.members[rank] for rank in ranks], self.channel, self.tag + 2
        )

    def broadcast(self, value: T) -> T:
        """The root's value, on every rank."""
        if self.channel is None:
            return value
        if self.is_root:
            self.channel.send(value, self.members[1:], self.tag)
            return value
        return self.channel.receive(self.members[0], self.tag)

    def gather(self, value: T) -> list[T] | None:
        """Every rank's value in rank order on the root, and None elsewhere."""
        if self.channel is None:
            return [value]
        if self.is_root:
            return [value, *(self.channel.receive(member, self.tag) for member in self.members[1:])]
        self.channel.send(value, self.members[:1], self.tag)
        return None

    def barrier(self) -> None:
        self.gather(None)
        self.broadcast(None)

    def from_root(self, function: Callable[[], T]) -> T:
        """Call `function` on the root alone. Every rank gets its result, or raises its exception."""
        if self.channel is None:
            return function()
        if not self.is_root:
            result, error = self.channel.receive(self.members[0], self.tag)
            if error is not None:
                raise error
            return result
        try:
            result = function()
        except (Exception, SystemExit) as error:
            self.broadcast((None, _for_other_ranks(error)))
            raise
        self.broadcast((result, None))
        return result


def _for_other_ranks(error: BaseException) -> BaseException:
    """A copy that survives pickling, with the traceback that pickling would drop."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(error, RunError):
        copy.add_note("Raised on the root rank:\n" + "".join(traceback.format_tb(error.__traceback__)))
    return copy
