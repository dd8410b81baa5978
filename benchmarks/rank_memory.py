"""Run saa on one rank and on many, and compare results, memory and threads. Linux only.

python benchmarks/rank_memory.py [--ranks N] [--cache {warm,cold,unwritable}] [-- SAA OPTIONS]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

MOST_MEGABYTES = 400
AS_RANK = "--as-rank"


def run_as_rank(folder: Path, options: list[str]) -> None:
    from vpp_mpisppy.cli.main import main as run_command

    run_command(["saa", *options, "--out", str(folder / "out")])
    process, main_thread = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_THREAD))
    usage = {
        "megabytes": process.ru_maxrss * 1024 / 1e6,
        "cpu": process.ru_utime + process.ru_stime,
        "main_thread_cpu": main_thread.ru_utime + main_thread.ru_stime,
    }
    (folder / f"{os.getpid()}.json").write_text(json.dumps(usage))


def measure(ranks: int, options: list[str], cache: str) -> tuple[Any, float]:
    """Print the job's row. Return its results without timings, and its largest rank's megabytes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "unwritable").touch()  # Nobody can make a folder inside a file.
        env = dict(os.environ)
        if cache != "warm":
            env["NUMBA_CACHE_DIR"] = str(folder / cache / "cache")
            env["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator"
        command = ["mpiexec", "-n", str(ranks), sys.executable, __file__, AS_RANK, name, *options]
        subprocess.run(command, env=env, stdout=subprocess.DEVNULL, check=True)
        usages = [json.loads(path.read_text()) for path in folder.glob("*.json")]
        results = json.loads((folder / "out/results.json").read_text(), object_hook=without_timings)
    megabytes = max(usage["megabytes"] for usage in usages)
    main_share = min(usage["main_thread_cpu"] / usage["cpu"] for usage in usages)
    cpu = sum(usage["cpu"] for usage in usages)
    print(f"| {ranks} | {cache} | {megabytes:.0f} | {main_share:.0%} | {cpu:.0f} |", flush=True)
    return results, megabytes


def without_timings(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if "seconds" not in key}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ranks", type=int, default=40)
    parser.add_argument("--cache", choices=["warm", "cold", "unwritable"], default="warm")
    parser.add_argument("options", nargs="*")
    arguments = parser.parse_args()
    print("| ranks | numba's cache | largest rank, MB | least share of CPU in the main thread | CPU, s |")
    print("|---|---|---|---|---|", flush=True)
    alone, _ = measure(1, arguments.options, "warm")
    together, megabytes = measure(arguments.ranks, arguments.options, arguments.cache)
    if together != alone:
        sys.exit("The results differ.")
    if megabytes >= MOST_MEGABYTES:
        sys.exit(f"A rank used {MOST_MEGABYTES} MB or more.")
    print("The results are the same.")


if __name__ == "__main__":
    if sys.argv[1:2] == [AS_RANK]:
        run_as_rank(Path(sys.argv[2]), sys.argv[3:])
    else:
        main()
