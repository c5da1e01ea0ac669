"""Runs the benchmarks one after another, each in a process of its own, and prints their tables."""

import argparse
import subprocess
import sys

BENCHMARKS = (
    "engine",
    "cliffs",
    "exact",
    "threads",
    "embeddings",
    "pipeline",
    "options",
    "release",
    "failover",
    "page",
    "files",
    "suggest",
    "paper",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip", choices=BENCHMARKS, action="append", default=[], help="repeatable")
    parser.add_argument("--data", metavar="FOLDER", help="has the data sets of the paper's experiments")
    options = parser.parse_args()
    failed = []
    for name in BENCHMARKS:
        if name not in options.skip:
            print(f"\n## python -m benchmarks.{name}", flush=True)
            flags = [f"--data={options.data}"] if name == "paper" and options.data else []
            if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *flags]).returncode:
                failed.append(name)
    if failed:
        sys.exit(f"These benchmarks failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
