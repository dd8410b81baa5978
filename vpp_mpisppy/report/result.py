"""For cli/commands.py."""

from vpp_mpisppy.results.result import Result as Result
