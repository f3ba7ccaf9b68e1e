"""Run cwl-sweep.cwl with cwltool on made-up reads, and keep each run's provenance.

Usage: python examples/make_runs.py DIRECTORY COUNT
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

WORKFLOW = Path(__file__).with_name("cwl-sweep.cwl")


def reads(folder, name, count, longest):
    chance = random.Random(name)
    lines = ("".join(chance.choices("ACGT", k=chance.randint(5, longest))) for _ in range(count))
    (folder / name).write_text("".join(line + "\n" for line in lines))
    return {"class": "File", "path": str(folder / name)}


def run(number, destination, folder):
    chance = random.Random(number)
    samples = sorted(chance.sample(range(12), chance.randint(2, 5)))
    job = {
        "samples": [reads(folder, f"sample{n:02}.txt", 200, 40) for n in samples],
        "reference": reads(folder, "adapters_v1.txt", 3, 6),
        "min_length": 8 + 4 * (number % 5),
        "top": chance.choice([5, 10, 20]),
        "run_qc": chance.random() < 0.7,
        "use_exact": number % 3 != 0,
        "use_fuzzy": number % 3 == 0,
    }
    (folder / "job.json").write_text(json.dumps(job))
    options = ["--quiet", "--no-container", "--outdir", folder / "out", "--provenance", destination]
    command = ["cwltool", *options, WORKFLOW, folder / "job.json"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for index in range(int(sys.argv[2])):
        with tempfile.TemporaryDirectory() as scratch:
            run(index, Path(sys.argv[1], f"run{index:04}"), Path(scratch))
