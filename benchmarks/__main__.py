"""Run benchmark suites by name. Each suite is a module of this package with a function `run(folder, quick)`."""

import argparse
import importlib
import tempfile
from pathlib import Path

SUITES = (
    "countries",
    "hard_proofs",
    "futures",
    "main_job",
    "solver",
    "inputs",
    "places",
    "roads",
    "operations",
    "kills",
    "reports",
    "limits",
    "proofs",
    "searches",
    "ablation",
)


def main() -> None:
    """Run the suites that the command line names, each in a temporary folder."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; default: all")
    parser.add_argument("--quick", action="store_true", help="only the short cases")
    arguments = parser.parse_args()
    unknown = set(arguments.suites) - set(SUITES)
    if unknown:
        parser.error(f"no such suite: {', '.join(unknown)}")
    for name in arguments.suites or SUITES:
        suite = importlib.import_module(f"benchmarks.{name}")
        print(f"\n== {name}: {(suite.__doc__ or '').splitlines()[0]}", flush=True)
        with tempfile.TemporaryDirectory(prefix="hubplan-bench-") as folder:
            suite.run(Path(folder), arguments.quick)


if __name__ == "__main__":
    main()
