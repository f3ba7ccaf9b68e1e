"""A small workflow that is drawn from a seed, and the changes that people make to any workflow."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import sgprov
from tests.engines import IDENTITY, QUIET
from tests.walks import program
from tests.walks.judge import Judge

PROGRAM = f"{sys.executable} -IS {program.__file__}"
EACH = "{s}"  # in a path: one file for each sample
_PADDING = "." * 1_100_000  # Snakemake hashes no file that is this large


@dataclass
class Step:
    """An output with no ending is a folder. `habits` are what only one engine has."""

    name: str
    inputs: list[str]
    outputs: list[str]
    setting: str | None
    habits: set[str] = field(default_factory=set)
    code: int = 0

    @property
    def is_for_each(self):
        return EACH in self.outputs[0]


class Walk:
    """An action is a method, which takes a source of chance. Those that are `HIDDEN` keep
    something from the engine, or keep the engine from recording it."""

    OPEN = (
        *("change_input", "change_input", "change_input", "add_input", "remove_input"),
        *("change_setting", "change_code", "rename_step", "remove_step"),
        *("build_part", "fail", "interrupt", "move"),
    )
    HIDDEN = ("edit_output", "kill")
    HABITS = ()

    def __init__(self, scratch, chance):
        self.scratch, self.folder = scratch, scratch / "project"
        self.folder.mkdir()
        self.summary = sgprov.open(scratch / "walk.sgprov", "a")
        self.judge = Judge(self.summary)
        self.numbers = count(1)
        self.samples = ["a", "b"]
        self.shared = ["ref/genome.txt", self.odd_name(chance)]
        self.large = {path for path in self.inputs() if chance.random() < 0.3}
        self.steps = []
        for number in range(chance.randint(3, 5)):
            self.steps.append(self._draw_step(number, chance))
        for path in self.inputs():
            self.write_input(path)

    def odd_name(self, chance):
        return "notes.txt"

    def _draw_step(self, number, chance):
        offered = [f"raw/{EACH}.txt", *self.shared]
        for output in (path for step in self.steps for path in step.outputs):
            inner = f"{output}/{output.rpartition('/')[2]}-x.txt"
            offered += [output] * 2 if Path(output).suffix else [output, *self.inside(inner)]
        last = self.steps[-1].outputs[:1] if self.steps and chance.random() < 0.7 else []
        inputs = list(dict.fromkeys([*last, *chance.sample(offered, chance.randint(1, 2))]))
        is_for_each = any(EACH in path for path in inputs) and chance.random() < 0.6
        stem = f"out/o{number}" + (f"_{EACH}" if is_for_each else "")
        endings = chance.choice([[".txt"], [".txt"], [".txt", "_more.tsv"], [""]])
        habits = {habit for habit in self.HABITS if chance.random() < 0.2}
        setting = self.new_setting() if chance.random() < 0.5 else None
        return Step(f"step{number}", inputs, [stem + end for end in endings], setting, habits)

    def inside(self, path):
        """Return a file in a folder that a step made, if the engine lets another read it."""
        return []

    def new_setting(self):
        return f"v{next(self.numbers)}"

    def spelled(self, paths):
        return [*dict.fromkeys(p.replace(EACH, s) for p in paths for s in self.samples)]

    def inputs(self):
        return self.spelled([f"raw/{EACH}.txt", *self.shared])

    def outputs(self):
        return self.spelled([path for step in self.steps for path in step.outputs])

    def lasting_outputs(self):
        """Nothing at all is left of an edit to a temporary file, once that has been removed."""
        return self.outputs()

    def write_input(self, path):
        token = f"input\t{Path(path).name}\t{next(self.numbers)}"
        data = f"{token}\n{_PADDING if path in self.large else ''}".encode()
        (self.folder / path).parent.mkdir(exist_ok=True)
        (self.folder / path).write_bytes(data)
        for name in ("md5", "sha256"):
            self.judge.inputs[hashlib.new(name, data).hexdigest()] = token

    def present_tokens(self):
        files = [*self.folder.glob("raw/*"), *(self.folder / path for path in self.shared)]
        return {token for file in files for token in program.tokens_in(file)}

    # Running the engine.

    def start(self, *command, trouble="", journal="journal"):
        (path := self.scratch / journal).write_text("")
        told = {"WALK_JOURNAL": str(path), "WALK_TROUBLE": trouble}
        with open(self.scratch / f"{journal}.said", "w") as said:
            return subprocess.Popen(
                command,
                cwd=self.folder,
                env=os.environ | QUIET | IDENTITY | told | self.environment(),
                stdin=subprocess.DEVNULL,
                stdout=said,
                stderr=said,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def environment(self):
        return {}

    def is_held(self, process, journal="journal"):
        """Wait until a step holds the engine up, or that has ended."""
        while process.poll() is None and not (self.scratch / f"{journal}.held").exists():
            time.sleep(0.02)
        return process.poll() is None

    def call(self, *command, trouble="", stop=None):
        process = self.start(*command, trouble=trouble)
        if stop is not None and self.is_held(process):
            os.killpg(process.pid, stop)
        code = process.wait(120)
        (self.scratch / "journal.held").unlink(missing_ok=True)
        return code

    def victim(self, chance):
        return Path(chance.choice(self.outputs())).stem

    # What people do with any engine. `build` is the engine's own.

    def change_input(self, chance):
        self.write_input(chance.choice(self.inputs()))
        self.then(chance)

    def add_input(self, chance):
        self.samples.append(f"n{next(self.numbers)}")
        self.write_input(f"raw/{self.samples[-1]}.txt")
        self.then(chance)

    def remove_input(self, chance):
        if len(self.samples) > 1:
            self.samples.remove(chance.choice(self.samples))
        self.then(chance)

    def change_setting(self, chance):
        chance.choice(self.steps).setting = self.new_setting()
        self.then(chance)

    def change_code(self, chance):
        chance.choice(self.steps).code += 1
        self.then(chance)

    def rename_step(self, chance):
        chance.choice(self.steps).name = f"renamed{next(self.numbers)}"
        self.then(chance)

    def remove_step(self, chance):
        """Its readers get what it read."""
        step = chance.choice(self.steps)
        if len(self.steps) > 2:
            self.steps.remove(step)
            stems = tuple(path.removesuffix(".txt") for path in step.outputs)
            for other in self.steps:
                kept = [path for path in other.inputs if not path.startswith(stems)]
                other.inputs = [*dict.fromkeys(kept + step.inputs * (kept != other.inputs))]
        self.then(chance)

    def then(self, chance):
        """Most changes are followed by a whole build."""
        if chance.random() < 0.8:
            self.build(chance)

    def build_part(self, chance):
        self.write_input(chance.choice(self.inputs()))
        self.build(chance, only=chance.choice(self.steps))

    def fail(self, chance):
        self.write_input(chance.choice(self.inputs()))
        self.build(chance, trouble=f"{chance.choice(['early', 'late'])} {self.victim(chance)}")

    def interrupt(self, chance, stop=signal.SIGINT):
        for path in self.inputs():
            self.write_input(path)
        self.build(chance, trouble=f"hold {self.victim(chance)}", stop=stop)

    def kill(self, chance):
        self.interrupt(chance, signal.SIGKILL)

    def edited_by_hand(self, chance):
        files = [self.folder / path for path in self.lasting_outputs()]
        if not (files := [file for file in files if file.is_file()]):
            return None
        file, token = chance.choice(files), f"hand\t{next(self.numbers)}"
        lines = file.read_text().splitlines() if chance.random() < 0.5 else [program.END]
        file.write_text("".join(f"{line}\n" for line in [token, *lines]))
        return file

    def edit_output(self, chance):
        self.edited_by_hand(chance)
        if chance.random() < 0.5:
            self.write_input(chance.choice(self.inputs()))
        self.build(chance)

    def move(self, chance):
        target = self.scratch / f"place{next(self.numbers)}" / "project"
        target.parent.mkdir()
        how = chance.choice([shutil.move, shutil.copytree])
        self.folder = Path(how(self.folder, target))
        self.then(chance)
