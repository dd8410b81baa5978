"""`python -m vpp_mpisppy COMMAND`."""

from vpp_mpisppy.cli.main import main

if __name__ == "__main__":
    main()
