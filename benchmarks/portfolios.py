"""Scores the promises of several plants on past weeks, and prints a Markdown table.

python benchmarks/portfolios.py PLANTS HISTORY [NAME...] [--jobs 2]

PLANTS is a folder of plant files. HISTORY holds the price and every series that they read. The solves are
loose, since a plan need not be optimal for its promise to be tested.
"""

import argparse
import logging
import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from vpp_mpisppy.parallel.launch import limit_threads

HEADER = (
    "| plant | weeks | promised / realised | below the 10% quantile | inside the 90% band |\n"
    + "|---" * 5
    + "|"
)


def score(plant, options):
    """The weeks, the ratio of the mean promise to the mean profit, and the two shares."""
    from vpp_mpisppy import Data, Problem, Settings, run_backtest

    logging.disable(logging.WARNING)
    began = time.process_time()
    data = Data(prices=options.history, history=options.history, start=options.start)
    sizes = {name: getattr(options, name) for name in ("num_scens", "eval_scens", "rel_gap")}
    settings = Settings(beta=0.5, sampling="sobol", **sizes)
    result = run_backtest(
        Problem(plant=plant, data=data), settings, weeks=options.weeks, strategies=["plan"], operated=False
    )
    for text in (f"{time.process_time() - began:.0f} CPU seconds", *result.warnings):
        print(f"{plant.stem}: {text}", file=sys.stderr)
    (record,) = result.records
    if record.shortfall is None:
        sys.exit(f"{plant.stem} has no week with both a promise and a profit.")
    weeks = len(result.weeks.dropna(subset=["expected", "realised"]))
    ratio = record.expected / (record.expected - record.shortfall.estimate)
    # Of a plant that pays on balance, a ratio above 1 is a cautious promise, and not a bold one.
    return weeks, ratio, record.below_q10.share, record.inside_band.share, record.expected < 0


def pooled(scores):
    """Each plant counts alike in the ratio, and each week in the shares.

    A ratio of costs is mirrored about 1, so that above 1 always means that too much was promised.
    """
    weeks, ratios, below, inside, pays = zip(*scores, strict=True)
    ratio = statistics.fmean(2 - r if cost else r for r, cost in zip(ratios, pays, strict=True))
    return sum(weeks), ratio, statistics.fmean(below, weeks), statistics.fmean(inside, weeks), False


def line(name, weeks, ratio, below, inside, pays):
    return f"| {name} | {weeks} | {ratio:.3f}{' (of costs)' * pays} | {below:.0%} | {inside:.0%} |"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("plants", type=Path)
    parser.add_argument("history", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", help="some of the plants (default: all)")
    parser.add_argument("--jobs", type=int, default=1, help="plants tested at once (default: 1)")
    parser.add_argument("--start", help="of the first week (default: the first Monday after 12 weeks)")
    parser.add_argument("--weeks", type=int, help="default: all that the history allows")
    parser.add_argument("--num-scens", type=int, default=32)
    parser.add_argument("--eval-scens", type=int, default=256)
    parser.add_argument("--rel-gap", type=float, default=0.02)
    options = parser.parse_intermixed_args()
    found = {path.stem: path for path in sorted(options.plants.glob("*.toml"))}
    if not found or set(options.names) - found.keys():
        parser.error(f"{options.plants} holds these plants: {', '.join(found) or 'none'}")
    plants, scores = [found[name] for name in options.names or found], []
    limit_threads()
    print(HEADER, flush=True)
    with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
        for plant, own in zip(plants, pool.map(partial(score, options=options), plants), strict=True):
            scores.append(own)
            print(line(plant.stem, *own), flush=True)
    print(line("pooled", *pooled(scores)))


if __name__ == "__main__":
    main()
