"""A walk beside Snakemake. A run is held to the files as its invocation left them."""

import signal
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from tests.walks import program
from tests.walks.workflow import PROGRAM, Walk

_SCRIPT = """import subprocess
setting = snakemake.params.get("setting", "none")
files = [*snakemake.input, "--", *snakemake.output, *snakemake.log]
subprocess.run([*{program}, snakemake.rule, setting, *files], check=True)  # {code}
"""


class Invocation(NamedTuple):
    stamp: str
    code: int
    journal: str
    tokens: dict[str, set[str]]  # by the name of each whole output
    is_listed: bool
    is_whole: bool = False  # it brought every output up to date


class SnakemakeWalk(Walk):
    OPEN = (*Walk.OPEN, "force", "keep_going", "look", "two_at_once")
    HIDDEN = (*Walk.HIDDEN, "touch", "be_quiet", "be_quiet", "clean_metadata", "keep_incomplete")
    HABITS = ("message", "temp", "log", "absolute", "script", "run")

    def __init__(self, scratch, chance):
        super().__init__(scratch, chance)
        self.base = ["snakemake", "--scheduler", "greedy", "--cores", chance.choice("12")]
        self.base += ["--persistence-backend", "db"] if chance.random() < 0.3 else []
        self.zone = chance.choice(["UTC", "XYZ-5:30", "XYZ+8"])
        self.invocations, self.seen, self.were_last = [], set(), set()
        self.is_locked = False
        self.build(chance)

    def odd_name(self, chance):
        return chance.choice(["notes.txt", "Smith, J.txt"])

    def environment(self):
        return {"TZ": self.zone}

    def _rule(self, step):
        logs = {other.outputs[0]: other for other in self.steps if self._has_log(other)}
        inputs = step.inputs if step.is_for_each else self.spelled(step.inputs)
        inputs = [f"{path}.log" if path in logs else path for path in inputs]
        if "absolute" in step.habits:  # Snakemake would not find the rule that makes such a path
            inputs = [p if p.startswith("out/") else str(self.folder / p) for p in inputs]
        is_read = any(step.outputs[0] in other.inputs for other in self.steps)
        outputs = [repr(p) if Path(p).suffix else f"directory({p!r})" for p in step.outputs]
        if "temp" in step.habits and is_read and not self._has_log(step):
            outputs[0] = f"temp({outputs[0]})"
        lines = [f"rule {step.name}:", f"input: {inputs}", f"output: {', '.join(outputs)}"]
        lines += [f"log: {step.outputs[0] + '.log'!r}"] if self._has_log(step) else []
        lines += [f"params: setting={step.setting!r}"] if step.setting else []
        lines += ["message: 'At work on {output}'"] if "message" in step.habits else []
        setting = "{params.setting}" if step.setting else "none"
        command = (
            f"{PROGRAM} {{rule}} {setting} {{input:q}} -- {{output:q}} {{log:q}} # {step.code}"
        )
        if "script" in step.habits:
            text = _SCRIPT.format(program=PROGRAM.split(), code=step.code)
            script = self.folder / f"{Path(step.outputs[0]).name[:2]}.py"
            if not script.exists() or script.read_text() != text:
                script.write_text(text)
            return "\n    ".join([*lines, f"script: {script.name!r}"])
        if "run" in step.habits:
            return "\n    ".join([*lines, f"run:\n        shell({command!r})"])
        return "\n    ".join([*lines, f"shell: {command!r}"])

    @staticmethod
    def _has_log(step):
        return "log" in step.habits and not step.is_for_each and Path(step.outputs[0]).suffix

    def lasting_outputs(self):
        temporary = [step.outputs[0] for step in self.steps if "temp(" in self._rule(step)]
        return [path for path in self.outputs() if path not in self.spelled(temporary)]

    def _write(self):
        wanted = self.lasting_outputs()
        head = f"wildcard_constraints: s='[a-z0-9]+'\nrule everything:\n    input: {wanted}\n"
        (self.folder / "Snakefile").write_text(head + "\n".join(map(self._rule, self.steps)) + "\n")
        if self.is_locked:
            self.call(*self.base, "--unlock")
            self.is_locked = False

    def _logs(self):
        return {path.name[:21] for path in (self.folder / ".snakemake/log").glob("*.log")}

    def _tokens(self):
        files = {self.folder / path for path in self.outputs()}
        parts = {f: f / f"{f.name}-x.txt" if f.is_dir() else f for f in files}
        whole = (
            f for f, own in parts.items() if own.exists() and program.END in own.read_text().split()
        )
        return {file.name: program.tokens_in(file) for file in whole}

    def build(self, chance, *flags, only=None, trouble="", stop=None):
        self._write()
        targets = [] if only is None else self.spelled(only.outputs)[:1]
        before = self._logs()
        command = [*self.base, *targets, "--rerun-incomplete", *flags]
        code = self.call(*command, trouble=trouble, stop=stop)
        self.is_locked = stop == signal.SIGKILL
        journal = (self.scratch / "journal").read_text()
        if journal or "all" not in flags:  # a silent invocation that ran nothing leaves no trace
            (stamp,) = self._logs() - before
            code = -1 if stop and code else code
            is_listed = "--quiet" not in flags and not self._hides(code)
            is_whole = not (code or only or flags)
            self.invocations.append(
                Invocation(stamp, code, journal, self._tokens(), is_listed, is_whole)
            )
        if chance.random() < 0.7:
            self.check()

    def _hides(self, code):
        """A job with a message does not name its rule until it has ended."""
        return code < 0 and any("message" in step.habits for step in self.steps)

    def force(self, chance):
        step = chance.choice(self.steps)
        self.build(chance, "--forcerun", step.name, only=chance.choice([None, step]))

    def keep_going(self, chance):
        self.write_input(chance.choice(self.inputs()))
        self.build(chance, "--keep-going", trouble=f"late {self.victim(chance)}")

    def keep_incomplete(self, chance):
        self.write_input(chance.choice(self.inputs()))
        self.build(chance, "--keep-incomplete", trouble=f"late {self.victim(chance)}")

    def look(self, chance):
        self._write()
        ways = ("--dry-run", "--summary", "--dag", "--list-rules", "--list-changes=code", "--lint")
        self.call(*self.base, chance.choice(ways))
        self.check()

    def touch(self, chance):
        if chance.random() < 0.7:
            self.write_input(chance.choice(self.inputs()))
        else:
            chance.choice(self.steps).setting = self.new_setting()
        self.build(chance, chance.choice(["--touch", "-t"]))

    def be_quiet(self, chance):
        self.write_input(chance.choice(self.inputs()))
        level = chance.choice([[], ["rules"], ["progress"], ["all"], ["reason"], ["host"]])
        trouble = chance.choice(["", "early", "late"])
        going = chance.choice([[], ["--keep-going"]])
        victim = trouble and f"{trouble} {self.victim(chance)}"
        self.build(chance, *going, "--quiet", *level, trouble=victim)

    def clean_metadata(self, chance):
        self.call(*self.base, "--cleanup-metadata", chance.choice(self.outputs()))
        self.build(chance)

    def two_at_once(self, chance):
        """The first is held up in a rule of its own, until the second has ended."""
        self._write()
        name = f"aside{next(self.numbers)}"
        with open(self.folder / "Snakefile", "a") as snakefile:
            command = f"{PROGRAM} {name} none -- {{output}}"
            snakefile.write(f"rule {name}:\n    output: '{name}.txt'\n    shell: {command!r}\n")
        before = self._logs()
        first = self.start(*self.base, f"{name}.txt", trouble=f"hold {name}", journal="other")
        try:
            self.is_held(first, "other")
            (stamp,), place = self._logs() - before, len(self.invocations)
            self.write_input(chance.choice(self.inputs()))
            self.build(chance)
        finally:
            (self.scratch / "other.held").unlink(missing_ok=True)
            code = first.wait(120)
        journal = (self.scratch / "other").read_text()
        self.invocations.insert(place, Invocation(stamp, code, journal, {}, True))
        self.check()

    def _runs(self):
        return {row.name.rpartition("/")[2]: row.run for row in self.summary.runs()}

    def check(self):
        report = self.summary.add(self.folder, jobs=1)
        self.judge.expect(not report.rejected, f"rejected: {report.rejected}")
        self.were_last.add((last := self.invocations[-1]).stamp)
        if last.stamp not in self.seen and (run := self._runs().get(last.stamp)) is not None:
            self.seen.add(last.stamp)
            for name, tokens in last.tokens.items():
                self.judge.lineage(name, run, tokens)
                self.judge.lineage(name, run, tokens, "across runs", across_runs=True)
            self.judge.downstream(run, last.tokens)
            self.judge.impact(last.tokens)
            self.judge.stale(last.tokens, self.folder, self.present_tokens(), last.is_whole)

    def finish(self):
        self.check()
        runs, logs = self._runs(), (self.folder / ".snakemake/log").glob("*.log")
        # Nothing is left of an empty log whose records were overwritten before they were read.
        lost = {path.name[:21] for path in logs if not path.stat().st_size} - self.were_last
        stamps = [
            own.stamp for own in self.invocations if own.stamp in runs or own.stamp not in lost
        ]
        self.judge.expect(list(runs) == stamps, f"the runs are {list(runs)}, not {stamps}")
        self.judge.expect(len(self.summary.info().projects) == 1, "there are several projects")
        for own in (each for each in self.invocations if each.stamp in runs):
            self.judge.outcomes(runs[own.stamp], own.code, own.journal, own.is_listed)
            for name, tokens in own.tokens.items() if own.stamp not in self.seen else ():
                self.judge.lineage(name, runs[own.stamp], tokens, "runs from old logs")
        self._check_logs(runs)

    def _check_logs(self, runs):
        """A file has a version for each job that ended well, and perhaps for one that began."""
        begun, ended = defaultdict(set), defaultdict(set)
        for own in (each for each in self.invocations if each.stamp in runs):
            for word, _, output in (line.split("\t") for line in own.journal.splitlines()):
                begun[output].add(runs[own.stamp])
                if word == "ok" and own.is_listed and own.code >= 0:
                    ended[output].add(runs[own.stamp])
        for output in ended:
            rows = self.summary.log(output)
            answer = {row.run for row in rows} - {None}
            self.judge.hold(
                "log", rows, answer, ended[output], begun[output], f"the log of {output}"
            )
