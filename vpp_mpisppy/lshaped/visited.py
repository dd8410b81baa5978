"""The first-stage points that a solve has valued."""

from vpp_mpisppy.arrays import Floats


class Visited:
    """Points that agree to nine decimals count as one."""

    def __init__(self) -> None:
        self._marks: set[bytes] = set()

    def add(self, x: Floats) -> None:
        self._marks.add(mark_of(x))

    def forget_all_but(self, x: Floats) -> None:
        self._marks = {mark_of(x)}

    def is_new(self, x: Floats) -> bool:
        return mark_of(x) not in self._marks


def mark_of(x: Floats) -> bytes:
    return (x.round(9) + 0.0).tobytes()
