"""Nothing that is added later takes away what `verify` once approved.

The model is a set of promises for each archive, and knows nothing of how sgprov stores them. Only
the user releases one, by removing or replacing that very thing.
"""

import hashlib
import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import sgprov
from tests import projects, samples
from tests.engines import write
from tests.helpers import DATA

SOURCES = st.sampled_from(["north/study", "south/study", "study"])
ARCHIVES = st.sampled_from(["a", "b"])
SHEETS = ["", "id\n", "id\ns1\n", "id\ns1\ns2\n", "id\ns7\n"]


class Promise(NamedTuple):
    """Files that come back together. If they are a run, `token` is a text that only it says."""

    files: tuple[tuple[str, str], ...]
    run: str = ""
    token: str = ""
    source: str = ""


def sheet(path, text):
    return Promise(((path, text),))


def fit(name, batch):
    return Promise(((f"{name}.json", projects.prov(f"batch-{batch}")),), name, f"batch-{batch}")


def model(lock, auc):
    files = projects.dvc(f"lock{lock}.csv", auc)
    name = hashlib.sha256(files["dvc.lock"].encode()).hexdigest()[:10]
    inside = tuple((f"model/{path}", text) for path, text in files.items())
    return Promise(inside, f"model/{name}", f'"auc": {auc}}}')


def pipeline(sample):
    inside = tuple((f"pipeline/{p}", text) for p, text in projects.nextflow(sample).items())
    return Promise(inside, "pipeline/nightly", sample)


def log(job):
    line = json.dumps(samples.event(f"id-{job}", job, "COMPLETE", 3)) + "\n"
    return Promise((("events.jsonl", line),), f"id-{job}", f"id-{job}")


THINGS = st.one_of(
    st.builds(sheet, st.sampled_from(["samples.csv", "r/samples.csv"]), st.sampled_from(SHEETS)),
    st.builds(fit, st.sampled_from(["fit", "r/fit"]), st.sampled_from("xyz")),
    st.builds(model, st.sampled_from("12"), st.sampled_from([0.5, 0.75, 0.8125])),
    st.builds(pipeline, st.sampled_from(["ash", "elm"])),
    st.builds(log, st.sampled_from(["load", "sum"])),
)
# What sgprov 1.1 wrote into format-2/two-sources.sgprov, from one source after the other.
EARLIER = {
    "north/study": [fit("fit", "x"), sheet("samples.csv", "id\ns1\n"), model("1", 0.5)],
    "south/study": [fit("fit", "y"), sheet("samples.csv", "id\ns7\n"), pipeline("ash")],
}


def texts_below(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def lie_together(files, found):
    """Tell whether one folder has all these files, each at its path."""
    (first, _), *_ = files
    folders = [at.removesuffix(first) for at in found if f"/{at}".endswith(f"/{first}")]
    return any(all(found.get(lead + path) == text for path, text in files) for lead in folders)


def unnumbered(name):
    return re.sub(r"~\d+|-[0-9a-f]{8}$", "", name)


class Keeping(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.disk = {}  # the things in each source, by their first path
        self.promises = {"a": set(), "b": set()}
        self.changed = set()

    def teardown(self):
        shutil.rmtree(self.root)

    def opened(self, archive):
        self.changed.add(archive)
        return sgprov.open(self.root / f"{archive}.sgprov", "a")

    def restored(self, summary):
        with tempfile.TemporaryDirectory() as folder:
            assert not summary.reconstruct(output=folder).damaged_files
            return texts_below(Path(folder))

    @initialize(is_old=st.booleans())
    def start(self, is_old):
        for source, things in EARLIER.items() if is_old else ():
            shutil.copy(DATA / "format-2" / "two-sources.sgprov", self.root / "a.sgprov")
            self.put(source, things)
            self.promises["a"] |= {thing._replace(source=source) for thing in things}

    def put(self, source, things):
        for thing in things:
            write(self.root / source, dict(thing.files))
            self.disk.setdefault(source, {})[thing.files[0][0]] = thing._replace(source=source)

    @rule(source=SOURCES, things=st.lists(THINGS, max_size=3), to=ARCHIVES, replace=st.booleans())
    def summarize(self, source, things, to, replace):
        self.put(source, things)
        if source not in self.disk:
            return
        offered, folder = set(self.disk[source].values()), self.root / source
        with self.opened(to) as summary:
            summary.add(folder, archive=True, replace=replace)
            assert summary.verify(folder).faults == ()
            assert lie_together(list(texts_below(folder).items()), found := self.restored(summary))
            again = summary.add(folder)
            assert (str(again.added), str(again.replaced)) == ("", "")
            assert self.restored(summary) == found
        if replace:
            self.release_replaced(to, offered)
        self.promises[to] |= offered

    def release_replaced(self, archive, offered):
        names = {thing.run for thing in offered} - {""}
        sheets = {(thing.source, thing.files[0][0]) for thing in offered if not thing.run}
        self.promises[archive] = {
            each
            for each in self.promises[archive]
            if each.run not in names and (each.source, each.files[0][0]) not in sheets
        }

    @rule(source=SOURCES)
    def delete(self, source):
        if self.disk.pop(source, None):
            shutil.rmtree(self.root / source)

    @precondition(lambda self: all(self.promises.values()))
    @rule(to=ARCHIVES, replace=st.booleans())
    def merge(self, to, replace):
        other = "b" if to == "a" else "a"
        with self.opened(to) as summary:
            summary.merge(self.root / f"{other}.sgprov", replace=replace)
            if replace:
                self.release_replaced(to, {each for each in self.promises[other] if each.run})
            else:
                found = self.restored(summary)
                assert not summary.merge(self.root / f"{other}.sgprov").added
                assert self.restored(summary) == found
        self.promises[to] |= self.promises[other]

    @rule(archive=ARCHIVES, choice=st.integers(0, 9))
    def remove(self, archive, choice):
        with self.opened(archive) as summary:
            if rows := list(summary.runs()):
                row = rows[choice % len(rows)]
                said = "".join(each.text for each in summary.reconstruct(row.run).documents)
                summary.remove(row.run)
                self.promises[archive] = {
                    each
                    for each in self.promises[archive]
                    if each.run != unnumbered(row.name) or each.token not in said
                }

    @rule(archive=ARCHIVES, key=st.sampled_from([None, "label"]))
    def upgrade(self, archive, key):
        with self.opened(archive) as summary:
            before = [(row.run, row.name) for row in summary.runs()]
            summary.upgrade(key)
            summary.upgrade("default")
            assert [(row.run, row.name) for row in summary.runs()] == before

    @invariant()
    def every_promise_holds(self):
        for archive in self.changed:
            with sgprov.open(self.root / f"{archive}.sgprov") as summary:
                found = self.restored(summary)
                said = [
                    (unnumbered(row.name), "".join(each.text for each in rebuilt.documents))
                    for row in summary.runs()
                    for rebuilt in [summary.reconstruct(row.run)]
                ]
            for promise in self.promises[archive]:
                (path, text), *others = promise.files
                if others:
                    assert lie_together(promise.files, found), promise
                else:  # an earlier version of a lone file has a suffix
                    places = (unnumbered(f"/{at}") for at, own in found.items() if own == text)
                    assert any(at.endswith(f"/{path}") for at in places), promise
                if promise.run:
                    assert any(n == promise.run and promise.token in t for n, t in said), promise
        self.changed.clear()


TestKeeping = Keeping.TestCase
TestKeeping.settings = settings(max_examples=settings().max_examples // 2, stateful_step_count=12)
