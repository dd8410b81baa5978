"""For readers/xhat.py."""

from vpp_mpisppy.results.entries import Decided as Decided
