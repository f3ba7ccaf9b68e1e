"""Walk some seeds beside a real engine, and print what was wrong and the counts of answers."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from tests.walks.walking import WALKS, actions_of, shrunk, walked


def main():
    parser = argparse.ArgumentParser("python -m tests.walks", description=__doc__)
    parser.add_argument("engine", choices=WALKS)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, nargs="?", default=1)
    parser.add_argument("--length", type=int, default=8, help="actions in each walk")
    parser.add_argument("--no-shrink", action="store_true")
    parser.add_argument("--keep", type=Path, help="a folder for the files of each walk")
    options = parser.parse_args()
    counts, wrong = Counter(), 0
    for seed in range(options.first, options.first + options.count):
        actions = actions_of(options.engine, seed, options.length)
        judge = walked(options.engine, seed, actions, options.keep and options.keep / str(seed))
        kind = "something hidden" if seed % 2 else "nothing hidden"
        counts.update({(kind, *key): count for key, count in judge.counts.items()})
        if judge.faults and not options.no_shrink:
            actions = shrunk(actions, lambda some, s=seed: walked(options.engine, s, some).faults)
            judge = walked(options.engine, seed, actions)
        if judge.faults:
            wrong += 1
            print(f"seed {seed}: {', '.join(name for name, _ in actions)}")
            print(*(f"  {fault}" for fault in judge.faults[:5]), sep="\n", flush=True)
    for key, count in sorted(counts.items()):
        print(f"{count:6}  {': '.join(key)}")
    print(f"{wrong} of {options.count} walks had a silent wrong answer")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
