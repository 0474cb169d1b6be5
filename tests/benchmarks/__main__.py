"""python -m tests.benchmarks [--quick] [NAME ...] calls `run(bench)` in each module of this folder that is named."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import BUILD, Bench

NAMES = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef run(bench" in path.read_text("utf-8"))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description="Measure Helmert beside its peers.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small data and one run: a trial, not a measurement")
    parser.add_argument("--repeats", type=int, help="runs of each command; 3 by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")

    BUILD.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILD) as scratch:
        bench = Bench(Path(scratch), arguments.quick, arguments.repeats or (1 if arguments.quick else 3))
        for name in arguments.names or NAMES:
            print(f"\n{name}", flush=True)
            importlib.import_module(f"tests.benchmarks.{name}").run(bench)
    if bench.missed and not arguments.quick:
        sys.exit("\nTargets missed: " + "; ".join(bench.missed))


if __name__ == "__main__":
    main()
