"""Run the Snakemake project in lab/ four times on made-up reads, and summarize after each.

Usage: python examples/make_history.py DIRECTORY SUMMARY
"""

import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import sgprov

SNAKEFILE = Path(__file__).with_name("lab") / "Snakefile"


def write_bases(path, seed, lines, length):
    chance = random.Random(seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("".join(chance.choices("ACGT", k=length)) + "\n" for _ in range(lines)))


def invoke(folder, summary, *options):
    subprocess.run(["snakemake", "--cores", "1", *options], cwd=folder, check=True)
    for log in folder.glob(".snakemake/log/*"):  # the summary is shared, so leave this machine out
        text = log.read_text().replace(str(folder), "/home/lab")
        text = re.sub(r"(?m)^  (?:Host|User|Platform|Python version): .*\n", "", text)
        log.write_text(re.sub(r"Command: \S*snakemake", "Command: snakemake", text))
    summary.add(folder)


def main(folder, path):
    write_bases(folder / "ref/genome.txt", "genome", 5, 60)
    for sample in ("ash", "birch", "cedar"):
        write_bases(folder / f"reads/{sample}.txt", sample, 5, 3)
    (folder / "Snakefile").write_text(SNAKEFILE.read_text())
    with sgprov.open(path, "a") as summary:
        invoke(folder, summary)
        write_bases(folder / "reads/birch.txt", "birch, read again", 5, 3)
        invoke(folder, summary)
        invoke(folder, summary, "--config", "top=3")
        write_bases(folder / "reads/ash.txt", "ash, read again", 5, 3)
        invoke(folder, summary, "counts/ash.txt")


if __name__ == "__main__":
    if len(sys.argv) != 3 or shutil.which("snakemake") is None:
        sys.exit(f"{__doc__}It needs snakemake.")
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
