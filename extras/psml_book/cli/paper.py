"""Compute the paper-scale tables."""

import argparse
import sys
import time
from pathlib import Path

from psml_utils import checks
from psml_utils.checks import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only", metavar="TABLES", help="comma-separated tables, such as spectrum (default: all)"
    )
    parser.add_argument("--methods", metavar="a,b", help="compute these methods and keep the others' rows")
    parser.add_argument("--trials", type=int, default=50_000, help="trials a point (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0, help="(default: %(default)s)")
    parser.add_argument("--workers", type=int, help="processes to use (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--out", type=Path, default=Path("book/results"), help="(default: %(default)s)")
    parser.add_argument(
        "--checkpoints",
        type=Path,
        default=Path(".checkpoints"),
        help="where finished chunks are kept, so that the same command resumes (default: %(default)s)",
    )


def main(args: argparse.Namespace) -> int:
    from joblib import cpu_count

    from psml_book.paper.curves import CURVES
    from psml_book.paper.studies import STUDIES
    from psml_book.paper.writing import write_curve, write_study
    from psml_utils import results
    from psml_utils.methods import METHODS
    from psml_utils.simulation.workers import worker_count

    tables = [*STUDIES, *CURVES]
    names = (
        [checks.choice("--only", name.strip(), tables) for name in args.only.split(",")]
        if args.only
        else tables
    )
    methods = [name.strip() for name in args.methods.split(",")] if args.methods else None
    known = dict.fromkeys([*METHODS, *(method for study in STUDIES.values() for method in study.methods)])
    for method in methods or []:
        checks.choice("Each of methods", method, known)
    checks.whole("--trials", args.trials, 2)
    checks.whole("--seed", args.seed, 0)
    if methods and args.only and (curves := [name for name in names if name in CURVES]):
        raise InputError(f"{curves[0]} has no methods. Leave out --methods.")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {args.out}: {error.strerror}. Give another --out.") from None

    # Left to itself, `simulate` would keep each short run on one core, and these tables are hundreds of them.
    workers = worker_count(args.workers) or cpu_count()
    where = {"workers": workers, "scheduler": args.scheduler, "checkpoints": args.checkpoints}
    for name in names:
        start, chosen = time.perf_counter(), methods
        if methods and not args.only:  # each table takes those of the methods that it already has
            chosen = [method for method in methods if name in STUDIES and method in STUDIES[name].methods]
            if not chosen:
                continue
        if chosen and (args.out / f"{name}.json").exists():  # the rows that stay have to be sound
            results.load(name, args.out)
            results.load_chunks(name, args.out)
        try:
            if name in CURVES:
                write_curve(name, args.trials, args.seed, args.out, workers, args.scheduler)
            else:
                write_study(name, chosen, args.trials, args.seed, args.out, **where)
        except KeyboardInterrupt:
            print("\npsml paper: interrupted; the same command resumes it", file=sys.stderr)
            return 130
        print(f"{args.out / name}.csv  ({time.perf_counter() - start:.0f} s)", file=sys.stderr, flush=True)
    return 0
