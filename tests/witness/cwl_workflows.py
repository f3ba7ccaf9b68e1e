"""Random CWL v1.2 witness workflows.

A workflow grows one step at a time. A step asks for values by kind, and gets an earlier value or
a new input. A sub-workflow gets its new inputs by asking its parent in turn. Whatever no step
reads is an output.
"""

import json
import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from random import Random

from tests.witness import cwl_tools
from tests.witness.cwl_inputs import Inputs
from tests.witness.cwl_tools import DEEP, EXPRESSIONS, JAVASCRIPT, TYPES

STEMS = ["trim", "align", "merge", "sort", "call"]
PARAMETERS = ("int", "string", "boolean")
FEATURES = ["Scatter", "Subworkflow", "MultipleInput"]
REQUIREMENTS = {f"{feature}FeatureRequirement": {} for feature in FEATURES}
REQUIREMENTS |= {"StepInputExpressionRequirement": {}} | JAVASCRIPT
SERVES_AS = {"indexed": "file", "listed": "directory"}
SCATTERED = {"file": "files", "indexed": "files", "flag": "files", "files": "nested"}
MOST_ROUNDS = 4


def generate(seed, folder):
    """Write `main.cwl`, its tools, `job.json` and `inputs/` into a folder."""
    project = Project(Random(seed), Path(folder).resolve())
    main = Workflow(project)
    main.grow(project.random.randint(3, 9))
    project.write("main.cwl", {"cwlVersion": "v1.2"} | main.document())
    project.write("job.json", main.given)


@dataclass
class Value:
    """A workflow's input or a step's output. `size` counts the files of a list."""

    source: str
    kind: str
    size: int = 1
    read: bool = False


class Project:
    """What a workflow shares with its sub-workflows."""

    def __init__(self, random, folder):
        self.random, self.folder = random, folder
        self.inputs, self.tags, self.names = Inputs(random, folder), count(), {}
        folder.mkdir(parents=True, exist_ok=True)
        self.program = shutil.copy(Path(__file__).with_name("program.py"), folder)

    def write(self, name, document):
        (self.folder / name).write_text(json.dumps(document, indent=1))

    def save(self, process):
        """Return the file name of a process. Equal processes share one file."""
        name = self.names.setdefault(json.dumps(process), f"process{len(self.names)}.cwl")
        self.write(name, {"cwlVersion": "v1.2"} | process)
        return name


class Workflow:
    """A growing workflow. `given` is its job, or the `in` of the step that runs it."""

    def __init__(self, project, parent=None, scattered=False):
        self.project, self.random, self.parent = project, project.random, parent
        self.depth = parent.depth + 1 if parent else 0
        self.repeated = scattered or bool(parent and parent.repeated)
        self.values, self.inputs, self.given, self.steps, self.outputs = [], {}, {}, {}, {}

    def grow(self, steps):
        moves = [self.plain, self.flag, self.optional, self.scatter, self.express, self.nest]
        for _ in range(steps - 1):
            self.random.choices(moves, [7, 3, 2, 4, 4, [4, 3, 0][self.depth]])[0]()
        self.plain(["file", "file", "files"])
        if not self.parent:
            for value in self.results():
                self.export(value)

    def document(self):
        parts = {"inputs": self.inputs, "outputs": self.outputs, "steps": self.steps}
        return {"class": "Workflow", "requirements": REQUIREMENTS} | parts

    def chance(self, probability):
        return self.random.random() < probability

    # Values

    def results(self):
        """Return the step outputs that nothing reads, and some of the others."""
        made = [v for v in self.values if "/" in v.source and v.kind not in PARAMETERS]
        return [value for value in made if not value.read or self.chance(0.4)]

    def export(self, value):
        name = f"out{len(self.outputs)}"
        self.outputs[name] = TYPES[value.kind] | {"outputSource": value.source}
        return name

    def declare(self, kind, size, given):
        name = f"{kind}{len(self.inputs)}"
        self.inputs[name] = TYPES[kind] | (DEEP if kind == "listed" else {})
        self.given[name] = given
        self.values.append(Value(name, kind, size))
        return self.values[-1]

    def have(self, kind):
        return [value for value in self.values if kind in (value.kind, SERVES_AS.get(value.kind))]

    def unread(self):
        return [value.kind for value in self.values if not value.read]

    def need(self, kind, sizes=range(1, 100)):
        """Return a value of a kind, by preference one that nothing has read yet."""
        known = [value for value in self.have(kind) if value.size in sizes]
        fresh = [value for value in known if not value.read]
        if fresh and self.chance(0.85):
            value = self.random.choice(fresh)
        elif known and (kind in ("flag", "maybe", "nested") or self.chance(0.5)):
            value = self.random.choice(known)
        elif self.parent:
            outer = self.parent.need(kind, sizes)
            value = self.declare(outer.kind, outer.size, {"source": outer.source})
        else:
            size = self.random.choice([n for n in (2, 3) if n in sizes] or sizes)
            size = size if kind == "files" else 1
            value = self.declare(kind, size, self.project.inputs.make(kind, size))
        value.read = True
        return value

    # Links

    def source(self, kind):
        return self.need(kind).source

    def link(self, kind):
        """Return a step input that yields a kind, directly or by picking or merging."""
        if kind in PARAMETERS and self.chance(0.4):
            return {"default": self.project.inputs.constant(kind)}
        if kind in ("file", "files") and self.have("maybe") and self.chance(0.6):
            method = "first_non_null" if kind == "file" else "all_non_null"
            return {"source": [self.source("maybe"), self.source("file")], "pickValue": method}
        if kind == "file" and self.chance(0.25):
            return self.picked()
        if kind == "files" and self.chance(0.3):
            return self.merged()[0]
        return {"source": self.source(kind)}

    def picked(self):
        place = self.random.randrange(4)
        picks = {
            "listed": f"$(leaves(self)[{place} % leaves(self).length])",
            "files": f"$(self[{place} % self.length])",
            "record": f"$(self.{'ab'[place % 2]})",
        }
        kind = self.random.choice([*picks, *(k for k in self.unread() * 3 if k in picks)])
        return {"source": self.source(kind), "valueFrom": picks[kind]}

    def merged(self):
        """Return a step input that merges two sources into a list, and the list's size."""
        flat = self.chance(0.5)
        first = self.need("files" if flat else "file", range(1, MOST_ROUNDS))
        method = "merge_flattened" if flat else "merge_nested"
        return {"source": [first.source, self.source("file")], "linkMerge": method}, first.size + 1

    def rounds(self, most=MOST_ROUNDS):
        """Return a step input to scatter over, and its size."""
        if most == MOST_ROUNDS and self.chance(0.2):
            return self.merged()
        value = self.need("files", range(2, most + 1))
        return {"source": value.source}, value.size

    # Steps

    def add(self, process, links, made, **fields):
        """Add a step. `made` has the kind and size of each of its outputs."""
        twins = [f"{name}_2" for name, step in self.steps.items() if "scatter" in step]
        names = [name for name in twins if name not in self.steps and self.chance(0.5)]
        names = names or [name for name in STEMS if name not in self.steps]
        name = self.random.choice(names or [f"step{len(self.steps)}"])
        run = self.project.save(process)
        self.steps[name] = {"run": run, "in": links, "out": list(made)} | fields
        self.values += [Value(f"{name}/{port}", *made[port]) for port in made]

    def command(self, reads, makes, shape=None, **links):
        """Return a tool, and its links: those given, and random ones for the rest."""
        shape = shape or makes.replace("listed", "directory")
        for place, kind in enumerate(reads):
            links[f"x{place}"] = links.get(f"x{place}") or self.link(kind)
        links["tag"] = {"default": f"t{next(self.project.tags)}"}
        return cwl_tools.command(self.project.program, reads, makes, shape), links

    def reads(self, most=3):
        """Return the kinds that a tool reads, by preference those of values still unread."""
        kinds = ["file"] * 5 + ["files", "directory", "indexed", "indexed", "record"]
        kinds += ["flag"] * 2 * bool(self.have("flag"))
        unread = [kind for kind in self.unread() if kind in kinds]
        reads = self.random.choices(kinds + unread * 6, k=self.random.randint(1, most))
        return reads + [
            kind for kind in ("int", "string") if self.chance(0.2 + (kind in self.unread()))
        ]

    def plain(self, kinds=("file", "files", "indexed", "directory", "listed", "record")):
        makes = self.random.choice(kinds)
        made = {"out": (makes, 2 if makes == "files" else 1)}
        self.add(*self.command(self.reads(), makes), made)

    def flag(self):
        # A cache would take rounds that read equal flags of one name for the same job.
        shapes = ["flag", "empty_flag"] + ["done_flag"] * 3 * (not self.repeated)
        tool = self.command(self.reads(2), "flag", self.random.choice(shapes))
        self.add(*tool, {"out": ("flag", 1)})

    def optional(self):
        tool = self.command(self.reads(2), "file", go=self.link("boolean"))
        self.add(*tool, {"out": ("maybe", 1)}, when="$(inputs.go)")

    def scatter(self):
        method = self.random.choice([None, None, "dotproduct", "flat_crossproduct"])
        first, size = self.rounds(2 if method == "flat_crossproduct" else MOST_ROUNDS)
        links, fields = {"x0": first}, {}
        if method:
            links["x1"] = {"source": self.need("files", [size]).source}
            fields = {"scatterMethod": method}
            size *= size if method == "flat_crossproduct" else 1
        reads = ["file"] * len(links) + (self.reads(1) if self.chance(0.5) else [])
        makes = self.random.choice(["file", "file", "files"])
        made = {"out": (SCATTERED[makes], size * (2 if makes == "files" else 1))}
        self.add(*self.command(reads, makes, **links), made, scatter=list(links), **fields)

    def express(self):
        names = [name for name in EXPRESSIONS if name != "flatten" or self.have("nested")]
        unread = [SERVES_AS.get(kind, kind) for kind in self.unread()]
        name = self.random.choice(names + [n for n in names if EXPRESSIONS[n][0] in unread] * 4)
        reads, makes, _ = EXPRESSIONS[name]
        value = self.need(reads)
        links = {"x": {"source": value.source}, "n": self.link("int")}
        made = {"out": (makes, value.size if makes == "files" else 1)}
        self.add(cwl_tools.expression(name), links, made)

    def nest(self):
        scattered = self.chance(0.45)
        inner, fields, rounds = Workflow(self.project, self, scattered), {}, 1
        if scattered:
            link, rounds = self.rounds(2 if self.repeated else 3)
            fields = {"scatter": inner.declare("file", 1, link).source}
        inner.grow(self.random.randint(1, 3))
        results = inner.results()
        if self.chance(0.4):
            passed = [value for value in inner.have("file") if value.source in inner.inputs]
            results += passed[:1]
        made = {
            inner.export(value): (
                SCATTERED[value.kind] if scattered else value.kind,
                value.size * rounds,
            )
            for value in results
            if not scattered or value.kind in SCATTERED
        }
        self.add(inner.document(), inner.given, made, **fields)
