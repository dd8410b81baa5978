"""Waiting that leaves the core to others. MPI's blocking calls spin, so nothing here makes one."""

import time
from collections.abc import Iterator

_SPIN_SECONDS = 2e-4
_LONGEST_PAUSE = 0.02


def polls(shortest_pause: float = 0.0, share: float = 0.1) -> Iterator[float]:
    """Yield the seconds waited so far, for ever. Each pause adds about `share` to the wait."""
    start = time.monotonic()
    while True:
        waited = time.monotonic() - start
        yield waited
        if shortest_pause or waited > _SPIN_SECONDS:
            time.sleep(min(max(waited * share, shortest_pause), _LONGEST_PAUSE))
