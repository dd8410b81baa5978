"""`python -m vpp_mpisppy.backtest`."""

from vpp_mpisppy.cli.main import run_command

if __name__ == "__main__":
    run_command("backtest")
