"""Run random witness workflows with cwltool, and compare sgprov's lineage with the truth.

python -m tests.witness.cwl_judge FIRST LAST [--keep DIR] [--parallel] [--cached]
"""

import argparse
import json
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import sgprov
from tests.witness.cwl_workflows import generate

EXACT, EXACT_WITH_GAP, GAP, WRONG = "exact", "exact but with a gap", "gap", "WRONG"


class RunFailed(Exception):
    """cwltool did not finish a workflow, so there is nothing to judge."""


@dataclass(frozen=True)
class Finding:
    """How the input files that sgprov puts upstream of an output differ from its tokens."""

    output: str
    missing: frozenset[str]
    extra: frozenset[str] = frozenset()
    gaps: tuple = ()
    error: str = ""

    @property
    def verdict(self):
        if self.error or (self.missing and self.extra):
            return WRONG
        if self.missing or self.extra:
            return GAP if self.gaps else WRONG
        return EXACT_WITH_GAP if self.gaps else EXACT

    def __str__(self):
        details = {"missing": sorted(self.missing), "extra": sorted(self.extra)}
        details |= {"gaps": len(self.gaps), "error": self.error}
        said = "; ".join(f"{name} {value}" for name, value in details.items() if value)
        return f"{self.output}: {self.verdict}: {said}"


def judge(seed, folder, *, parallel=False, cached=False):
    """Return a finding for each output with tokens. A finished run in the folder is reused."""
    folder = Path(folder).resolve()
    if not (folder / "outputs.json").exists():
        run(seed, folder, parallel, cached)
    inputs = {file.name for file in _files_under(folder / "inputs")}
    outputs = dict(_output_files(json.loads((folder / "outputs.json").read_text())))
    with TemporaryDirectory() as scratch, sgprov.open(Path(scratch, "s.sgprov"), "a") as summary:
        summary.add(folder / "ro")
        return [
            _compare(summary, name, truth, inputs)
            for name, file in sorted(outputs.items())
            if (truth := _tokens(file))
        ]


def run(seed, folder, parallel, cached):
    """Leave a workflow in the folder, with its record `ro`, `out` and `outputs.json`."""
    generate(seed, folder)
    options = ["--parallel"] * parallel
    options += ["--cachedir", "cache"] if cached else ["--tmp-outdir-prefix", f"{folder}/tmp/"]
    if cached:
        _cwltool(folder, "first-", options)
        # The changed input keeps its token, so the truth holds for reused results too.
        changed = Random(seed).choice(_files_under(folder / "inputs"))
        changed.write_text(f"from {changed.name}\nrevised\n")
    (folder / "outputs.json").write_text(_cwltool(folder, "", options))


def _cwltool(folder, prefix, options):
    record, out, log = (folder / f"{prefix}{name}" for name in ("ro", "out", "cwltool.log"))
    for unfinished in (record, out):
        shutil.rmtree(unfinished, ignore_errors=True)
    command = ["cwltool", "--no-container", "--disable-color", "--disable-js-validation"]
    command += ["--provenance", record, "--outdir", out, "--copy-outputs", *options]
    done = subprocess.run(
        [*command, "main.cwl", "job.json"], cwd=folder, capture_output=True, text=True, timeout=600
    )
    log.write_text(done.stderr)
    if done.returncode:
        raise RunFailed(f"cwltool failed: see {log}")
    return done.stdout


def _files_under(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def _output_files(value):
    """Yield the base name and path of each file in a CWL output object."""
    match value:
        case {"class": "File"}:
            yield value["basename"], Path(value["path"])
            yield from _output_files(value.get("secondaryFiles"))
        case {"class": "Directory"}:
            yield from ((file.name, file) for file in _files_under(Path(value["path"])))
        case dict():
            yield from _output_files(list(value.values()))
        case list():
            for item in value:
                yield from _output_files(item)


def _tokens(file):
    lines = file.read_text().splitlines()
    return frozenset(line.removeprefix("from ") for line in lines if line.startswith("from "))


def _compare(summary, name, truth, inputs):
    try:
        labels = {row.label for row in summary.lineage(name, instances=True)}
        gaps = tuple(getattr(summary.lineage(name), "gaps", ()))
    except sgprov.SgprovError as error:
        return Finding(name, truth, error=str(error))
    # An input that is passed straight to an output holds its own token.
    found = frozenset((labels | {name}) & inputs)
    return Finding(name, truth - found, found - truth, gaps)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the last seed, included")
    parser.add_argument("--keep", type=Path, help="keep and reuse runs in KEEP/SEED[-MODE]")
    parser.add_argument("--parallel", action="store_true", help="run steps in parallel")
    parser.add_argument(
        "--cached", action="store_true", help="judge a rerun with one input changed"
    )
    options = parser.parse_args()
    modes = {"parallel": options.parallel, "cached": options.cached}
    suffix = "".join(f"-{mode}" for mode in modes if modes[mode])
    totals = Counter(dict.fromkeys([EXACT, EXACT_WITH_GAP, GAP, WRONG], 0))
    for seed in range(options.first, options.last + 1):
        with TemporaryDirectory() as scratch:
            try:
                findings = judge(seed, Path(options.keep or scratch, f"{seed}{suffix}"), **modes)
            except (RunFailed, sgprov.SgprovError) as error:
                print(f"seed {seed}: {error}", flush=True)
                totals["runs not judged"] += 1
                continue
        totals.update(finding.verdict for finding in findings)
        for finding in findings:
            if finding.verdict != EXACT:
                print(f"seed {seed}: {finding}", flush=True)
    print(", ".join(f"{verdict}: {number}" for verdict, number in totals.items()))
    return bool(totals[WRONG] or totals["runs not judged"])


if __name__ == "__main__":
    sys.exit(main())
