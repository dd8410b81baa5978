"""A command on 2 ranks, beside two separate copies of it and beside the projection.

python benchmarks/two_ranks.py -- COMMAND [OPTIONS]

It needs two idle cores, compiled kernels, and a command that takes a minute or more. Two copies at once show
what the machine's two cores can do, since they compete for its caches and memory just as two ranks do.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from shutil import which

from scaling_projection import Trace


def seconds_at_once(commands: Sequence[Sequence[str]]) -> float:
    """Until the last has ended. Each gets an --out of its own."""
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        jobs = [
            subprocess.Popen([*command, "--out", f"{out}/{number}"], stdout=subprocess.DEVNULL)
            for number, command in enumerate(commands)
        ]
        if max(abs(job.wait()) for job in jobs):
            sys.exit("The command failed.")
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("command", nargs="+")
    words = parser.parse_args().command
    command = [sys.executable, "-m", f"vpp_mpisppy.{words[0]}", *words[1:]]
    mpiexec = which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    copies = seconds_at_once([command, command])
    ranks = seconds_at_once([[mpiexec, "-n", "2", *command]])
    trace = Trace(words)
    projected = trace.total / trace.seconds_on(2)
    print("| run | seconds | speed-up |\n|---|---|---|")
    print(f"| one rank, CPU time | {trace.total:.1f} | 1 |")
    print(f"| two separate copies at once | {copies:.1f} | {2 * trace.total / copies:.2f} |")
    print(f"| 2 ranks | {ranks:.1f} | {trace.total / ranks:.2f} |")
    print(f"| 2 ranks, projected | {trace.seconds_on(2):.1f} | {projected:.2f} |")
    print(f"\n2 ranks achieve {copies / ranks / 2:.1%} of what two copies do.", end=" ")
    print(f"The projection says {projected / 2:.1%}.")


if __name__ == "__main__":
    main()
