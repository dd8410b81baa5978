"""`python -m vpp_mpisppy.saa`."""

from vpp_mpisppy.cli.main import run_command

if __name__ == "__main__":
    run_command("saa")
