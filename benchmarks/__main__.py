"""Runs the benchmarks one after another, each in a process of its own, and prints Markdown."""

from __future__ import annotations

import argparse
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from .common.datasets import DEFAULT_DATA

# A topic is a module with a `main`, in the folder of its heading.
TOPICS = {
    path.stem: f"benchmarks.{path.parent.name}.{path.stem}"
    for path in sorted(Path(__file__).parent.glob("*/*.py"))
    if "\ndef main(" in path.read_text("utf-8")
}
OUTCOMES = {0: "all limits hold", 2: "not run"}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"{', '.join(TOPICS)}; default: all")
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA, help="folder of the public data sets")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.topics) - set(TOPICS):
        parser.error(f"there is no topic {', '.join(sorted(unknown))}; choose from {', '.join(TOPICS)}")
    statuses = {}
    for topic in arguments.topics or TOPICS:
        print(f"\n## {topic}", flush=True)
        command = [sys.executable, "-m", TOPICS[topic], "--data", str(arguments.data)]
        statuses[topic] = subprocess.call(command)
    print("\n## Summary\n")
    for topic, status in statuses.items():
        print(f"- {topic}: {OUTCOMES.get(status, 'FAILED')}")
    return int(0 not in statuses.values() or any(status not in OUTCOMES for status in statuses.values()))


if __name__ == "__main__":
    sys.exit(main())
