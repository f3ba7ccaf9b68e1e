"""Hold answers to the tokens, and count them."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import sgprov


class Judge:
    """`inputs` has the token of each input, by its hashes. `faults` are silent wrong answers."""

    def __init__(self, summary):
        self.summary = summary
        self.inputs = {}
        self.faults = []
        self.counts = Counter()

    def expect(self, holds, fault):
        self.faults += [] if holds else [fault]

    def lineage(self, name, run, tokens, kind="lineages", across_runs=False):
        """An input with no hash is judged by its name alone."""
        try:
            rows = self.summary.lineage(name, runs=run, instances=True, across_runs=across_runs)
        except sgprov.QueryError:
            rows = None
        if not rows:
            is_said = bool(self.summary.show(run).gaps) and kind != "lineages"
            self.counts[kind, "partial, with a gap"] += is_said
            self.expect(is_said, f"run {run} lacks {name}")
            return
        names = {token.split("\t")[1] for token in self.inputs.values()}
        unhashed = {row.file for row in rows if row.file in names and not row.content}
        said = {self.inputs[row.content] for row in rows if row.content in self.inputs}
        said |= {f"setting\t{row.value}" for row in rows if row.value is not None}

        def blurred(own):
            parts = (token.split("\t") for token in own)
            return {(*each[:2],) if each[1] in unhashed else (*each,) for each in parts}

        answer, truth = blurred(said) | {("input", each) for each in unhashed}, blurred(tokens)
        verdict = "right" if answer == truth else "partial"
        self.counts[kind, f"{verdict}, with a gap" if rows.gaps else verdict] += 1
        way = " across runs" if across_runs else ""
        wrong = f"lacks {sorted(truth - answer)}, and has {sorted(answer - truth)}"
        self.expect(answer == truth or rows.gaps, f"{name} in run {run}{way} {wrong}")

    def downstream(self, run, outputs):
        """Each output must be found from every input whose token it has."""
        for name in {t.split("\t")[1] for own in outputs.values() for t in own if t[:5] == "input"}:
            has = {file for file, own in outputs.items() if any(f"\t{name}\t" in t for t in own)}
            try:
                rows = self.summary.lineage(name, "down", runs=run, instances=True)
            except sgprov.QueryError:
                rows = None
            gaps = rows.gaps if rows else self.summary.show(run).gaps
            missing = has - {row.file for row in rows or ()}
            verdict = "partial" if missing else "right"
            self.counts["downstream", f"{verdict}, with a gap" if gaps else verdict] += 1
            self.expect(
                gaps or not missing, f"{name} in run {run} does not reach {sorted(missing)}"
            )

    def outcomes(self, run, code, journal, is_listed=True):
        """A log that `is_listed` has every job that started."""
        shown = self.summary.show(run)
        true = "ok" if code == 0 else "failed"
        self.expect(shown.outcome in (true, "unknown"), f"run {run} is {shown.outcome}, not {true}")
        self.counts["outcomes", "unknown" if shown.outcome == "unknown" else "right"] += 1
        did = Counter(tuple(line.split("\t")[:2]) for line in journal.splitlines())
        said = Counter((step.outcome, step.name) for step in shown.steps)
        for name in {name for _, name in (*did, *said)}:
            started, ok = did["started", name], did["ok", name]
            told = [said[outcome, name] for outcome in ("ok", "failed", "unknown", "running")]
            self.counts["outcomes", "right"] += told[0] + told[1]
            self.counts["outcomes", "unknown"] += told[2]
            # A job that ends while the engine is stopped may be counted either way, and one that
            # the engine had started may have died before its program did anything.
            is_true = told[0] <= ok and (told[1] <= started - ok or code < 0) and not told[3]
            self.expect(
                is_true and (sum(told) >= started or not is_listed),
                f"{name} in run {run}: {started} began and {ok} ended well, not {told}",
            )

    def hold(self, kind, rows, answer, least, most, what):
        """An answer has at least some things and at most some others, or else names a gap."""
        is_right = least <= answer <= most
        verdict = "right" if is_right else "partial"
        self.counts[kind, f"{verdict}, with a gap" if rows.gaps else verdict] += 1
        wrong = f"lacks {sorted(least - answer)}, and has {sorted(answer - most)}"
        self.expect(is_right or rows.gaps, f"{what} {wrong}")

    def impact(self, outputs):
        """`outputs` are the present ones, each with its tokens. Ask about each version of an input,
        or about all of them if it has no hash."""
        for token in {each for own in outputs.values() for each in own if each[:5] == "input"}:
            hashes = [digits for digits, own in self.inputs.items() if own == token]
            for node in [*hashes, name := token.split("\t")[1]]:
                with suppress(sgprov.QueryError):
                    rows = self.summary.impact(node, current=True)
                    mark = f"\t{name}\t" if node == name else f"{token}\n"
                    truth = {f for f, own in outputs.items() if any(mark in f"{t}\n" for t in own)}
                    answer = {Path(row.path).name for row in rows} & outputs.keys()
                    self.hold("impact", rows, answer, truth, truth, f"the impact of {token!r}")
                    break

    def stale(self, outputs, folder, present, is_up_to_date):
        """`present` are the tokens of the inputs on disk. A step that was only run again makes its
        readers stale too, which no token shows, unless the engine has brought all up to date."""
        names = {token.split("\t")[1] for token in present}
        truth = {
            file
            for file, own in outputs.items()
            if any(t[:5] == "input" and t.split("\t")[1] in names for t in own - present)
        }
        rows = self.summary.stale(disk=folder)
        answer = {Path(row.path).name for row in rows} & outputs.keys()
        most = truth if is_up_to_date and not truth else set(outputs)
        what = (
            f"what is stale after run {max(rows.runs)} {sorted({row.because for row in rows})[:2]}"
        )
        self.hold("stale", rows, answer, truth, most, what)
