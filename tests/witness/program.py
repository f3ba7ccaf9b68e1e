"""What every tool runs: `program.py SHAPE TAG ITEM...` writes the union of the lines it read.

An item is a file, a directory, `+FILE` for a file and its secondary file, or `=VALUE`.
A token is a line `from NAME`. Files that must be equal cannot hold theirs: a flag's are in a
ledger beside this program, under the flag's real path, and an input's is its base name.
Outputs are named after what was read, so two of one name have one lineage, `done.flag` apart.
"""

import hashlib
import os
import sys
from pathlib import Path

LEDGER = Path(__file__).parent / "ledger"
SHAPES = {
    "file": ["{}.txt"],
    "indexed": ["{}.txt", "{}.txt.idx"],
    "files": ["{}_a.txt", "{}_b.txt"],
    "record": ["{}_a.txt", "{}_b.txt"],
    "directory": ["{}.d/{}_a.txt", "{}.d/{}_b.txt", "{}.d/sub/{}_c.txt", "{}.d/sub/low/{}_d.txt"],
    "flag": ["{}.flag"],
    "empty_flag": ["{}.flag"],
    "done_flag": ["done.flag"],
}


def digest(text):
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def ledger_entry(flag):
    return LEDGER / digest(str(flag.resolve()))


def files_of(item):
    if item.startswith("+"):
        return [Path(item[1:]), Path(item[1:] + ".idx")]
    if os.path.isdir(item):
        tree = os.walk(item, followlinks=True)
        return [Path(folder, name) for folder, _, names in tree for name in names]
    return [] if item.startswith("=") else [Path(item)]


def lines_of(file):
    text = file.read_text()
    if file.suffix == ".flag":
        text = ledger_entry(file).read_text()
    elif text in ("", "twin\n"):
        text = f"from {file.name}"
    return {line for line in text.splitlines() if not line.startswith("made ")}


def main(shape, tag, *items):
    files = [file for item in items for file in files_of(item)]
    lines = {line for file in files for line in lines_of(file)}
    lines |= {f"note {item[1:]}" for item in items if item.startswith("=")}
    read = {line for line in lines if line != "revised"} | {file.name for file in files}
    stem = f"{tag}_{digest(repr(sorted(read)))}"
    for pattern in SHAPES[shape]:
        out = Path(pattern.replace("{}", stem))
        out.parent.mkdir(parents=True, exist_ok=True)
        text = "".join(f"{line}\n" for line in [*sorted(lines), f"made {out.name}"])
        if out.suffix == ".flag":
            LEDGER.mkdir(exist_ok=True)
            ledger_entry(out).write_text(text)
            text = "" if shape == "empty_flag" else "passed\n"
        out.write_text(text)


if __name__ == "__main__":
    main(*sys.argv[1:])
