"""`python -m vpp_mpisppy.frontier`."""

from vpp_mpisppy.cli.main import run_command

if __name__ == "__main__":
    run_command("frontier")
