"""The program of every step: STEP SETTING INPUT... -- OUTPUT...

The walk steers it through the environment, which no engine records.
"""

import os
import sys
import time
from pathlib import Path

END = "end"


def note(word, step, outputs):
    with open(os.environ["WALK_JOURNAL"], "a") as journal:
        journal.write(f"{word}\t{step}\t{outputs[0]}\n")


def tokens_in(path):
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    lines = (line for file in files if file.is_file() for line in file.read_text().splitlines())
    return {line for line in lines if line.startswith(("input\t", "setting\t", "hand\t"))}


def write(outputs, lines):
    for output in map(Path, outputs):
        for file in (
            [output] if output.suffix else [output / f"{output.name}-{n}.txt" for n in "xy"]
        ):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text("".join(f"{line}\n" for line in [f"made\t{file.name}", *lines]))


def main(step, setting, *paths):
    inputs, outputs = paths[: paths.index("--")], paths[paths.index("--") + 1 :]
    note("started", step, outputs)
    tokens = set().union(*(tokens_in(Path(path)) for path in inputs))
    tokens |= {f"setting\t{setting}"} if setting != "none" else set()
    trouble, _, victim = os.environ.get("WALK_TROUBLE", "").partition(" ")
    if victim and victim in outputs[0]:
        write(outputs if trouble != "early" else [], sorted(tokens)[:1])
        if trouble != "hold":
            note("failed", step, outputs)
            return 1
        (held := Path(os.environ["WALK_JOURNAL"] + ".held")).touch()
        for _ in range(1200):
            time.sleep(0.05 if held.exists() else 0)
    write(outputs, [*sorted(tokens), END])
    note("ok", step, outputs)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
