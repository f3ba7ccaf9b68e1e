"""A walk beside dbt, on DuckDB. Each model adds a row that names it and the invocation.

So a table holds the very writes that it came from. A walk reads either the artifacts, or the events
of `dbt-ol` in one of its two modes. It summarizes after every invocation, as dbt requires.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import sgprov
from tests.engines import QUIET, write
from tests.walks.judge import Judge

_KINDS = ("table", "table", "view", "view", "incremental", "ephemeral")
_SOURCES = ("raw_a", "raw_b", "raw_c")
_TARGETS = {"prod": ("main", "prod"), "dev": ("main", "dev"), "trial": ("other", "prod")}
_NODE = re.compile(r"\b(?:m|seed|snap)\d+\b")
_MODEL = """{{{{ config({config}) }}}}
select distinct token from ({parts}) as own
{{% if env_var('WALK_TROUBLE') == 'fail {name}' %}} where error('It went wrong') {{% endif %}}
{{% if env_var('WALK_TROUBLE') == 'hold {name}' %}} where sleep_ms(4000) is null {{% endif %}}
"""
_WAREHOUSE = """
import duckdb, json, sys
db, found = duckdb.connect(sys.argv[1]), {}
db.execute(sys.argv[3])
listing = "select table_name, table_type from information_schema.tables where table_schema = ?"
for name, kind in db.execute(listing, [sys.argv[2]]).fetchall():
    try:
        rows = db.execute(f"select token from {sys.argv[2]}.{name}").fetchall()
        found[name] = [kind == "VIEW", [row[0] for row in rows]]
    except duckdb.Error:
        pass
print(json.dumps(found))
"""


@dataclass
class Node:
    name: str
    kind: str
    parents: list[str]


def _real_gaps(rows):
    """No table is older than the walk, so that doubt excuses nothing here."""
    return [gap for gap in rows.gaps if "before every" not in gap.reason]


class DbtWalk:
    """Those actions are `HIDDEN` which leave out of the record where a table lay, or its writer."""

    OPEN = (
        *("build_all", "build_part", "build_part", "build_part", "refresh", "fail", "retry"),
        *("interrupt", "change_code", "change_kind", "rename_step", "remove_step", "move", "look"),
    )
    HIDDEN = ("defer", "defer", "clone", "other_target", "kill")

    def __init__(self, scratch, chance):
        self.scratch, self.folder = scratch, scratch / "project"
        self.mode = chance.choice(["artifacts", "artifacts", "events", "structured logs"])
        self.summary = sgprov.open(scratch / "walk.sgprov", "a")
        self.judge = Judge(self.summary)
        self.numbers, self.invocation = count(1), 0
        self.invocations = {}  # by run; a clone has none, for it adds no row
        self.written = {}  # by the token of a write that made a table: run, table and rows
        self.views, self.clones = defaultdict(set), set()  # the runs that wrote no table
        self.targets, self.appending = set(), set()
        self.nodes = [Node("seed0", "seed", [])]
        for _ in range(chance.randint(4, 6)):
            kind = "snapshot" if chance.random() < 0.15 else chance.choice(_KINDS)
            name = f"{'snap' if kind == 'snapshot' else 'm'}{next(self.numbers)}"
            self.nodes.append(Node(name, kind, self._draw_parents(len(self.nodes), chance)))
        made = "".join(f"create table raw.{s} as select '{s}' as token;" for s in _SOURCES)
        for target in ("prod", "trial"):
            self._path(target).parent.mkdir()
            self._tables(target, f"create schema raw; {made}")
        self.build_all(chance)

    def _draw_parents(self, place, chance):
        earlier = [node.name for node in self.nodes[:place]]
        drawn = chance.sample([*earlier, *_SOURCES], chance.randint(1, 2))
        return list(dict.fromkeys(earlier[-1:] * (chance.random() < 0.7) + drawn))

    def _path(self, target):
        return self.scratch / _TARGETS[target][0] / "wh.duckdb"

    def _tables(self, target, first="select 1"):
        python = Path(shutil.which("dbt")).resolve().with_name("python")
        command = [python, "-c", _WAREHOUSE, self._path(target), _TARGETS[target][1], first]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    def _code(self, node):
        parts = [
            "select token from "
            + (f"{{{{ source('raw', '{p}') }}}}" if p in _SOURCES else f"{{{{ ref('{p}') }}}}")
            for p in node.parents
        ]
        if node.kind != "ephemeral":
            parts.append(f"select '{node.name}@{{{{ env_var('WALK_INVOCATION') }}}}' as token")
        config = f"materialized='{node.kind}'"
        if node.kind == "snapshot":
            config = "unique_key='token', strategy='check', check_cols='all'"
        name = node.name if node.kind not in ("view", "ephemeral") else "none"
        text = _MODEL.format(config=config, parts=" union all ".join(parts), name=name)
        is_block = node.kind == "snapshot"
        return f"{{% snapshot {node.name} %}}{text}{{% endsnapshot %}}" if is_block else text

    def _write(self):
        outputs = {
            target: {"type": "duckdb", "path": str(self._path(target)), "schema": schema}
            for target, (_, schema) in _TARGETS.items()
        }
        tables = [{"name": name} for name in _SOURCES]
        files = {
            "dbt_project.yml": "name: shop\nprofile: shop\n",
            "profiles.yml": json.dumps({"shop": {"target": "prod", "outputs": outputs}}),
            "models/raw.yml": json.dumps({"sources": [{"name": "raw", "tables": tables}]}),
            "seeds/seed0.csv": f"token\nseed0@{self.invocation}\n",
        }
        for node in self.nodes[1:]:
            folder = "snapshots" if node.kind == "snapshot" else "models"
            files[f"{folder}/{node.name}.sql"] = self._code(node)
        for old in self.folder.glob("[ms]*/*.sql"):
            old.unlink()
        write(self.folder, files)

    def _call(self, command, trouble, stop=signal.SIGINT):
        told = {
            "WALK_INVOCATION": str(self.invocation),
            "WALK_TROUBLE": trouble,
            "OPENLINEAGE__TRANSPORT__TYPE": "file",
            "OPENLINEAGE__TRANSPORT__LOG_FILE_PATH": str(self.scratch / "events.jsonl"),
            "OPENLINEAGE__TRANSPORT__APPEND": "true",
        }
        with open(path := self.scratch / f"said{self.invocation}", "w") as said:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                env=os.environ | QUIET | told,
                stdin=subprocess.DEVNULL,
                stdout=said,
                stderr=said,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        begun = re.compile(rf"START .*\.{trouble.removeprefix('hold ')} ")
        while trouble.startswith("hold") and process.poll() is None:
            time.sleep(0.2)
            if begun.search(path.read_text()):
                time.sleep(1)
                os.killpg(process.pid, stop)
                break
        return process.wait(180)

    def invoke(self, *arguments, target="prod", trouble="", stop=signal.SIGINT):
        self.invocation += 1
        self.targets.add(target)
        self.appending |= {n.name for n in self.nodes if n.kind in ("incremental", "snapshot")}
        self._write()
        program = {"artifacts": ["dbt"], "events": ["dbt-ol"]}.get(
            self.mode, ["dbt-ol", "--consume-structured-logs"]
        )
        code = self._call([*program, *arguments, "--target", target], trouble, stop)
        if target == "prod":
            (self.folder / "state").mkdir(exist_ok=True)
            shutil.copy(self.folder / "target/manifest.json", self.folder / "state")
        self._check(arguments[0], target, code)

    def _summarize(self):
        record = self.folder if self.mode == "artifacts" else self.scratch / "events.jsonl"
        report = self.summary.add(record, jobs=1)
        self.judge.expect(not report.rejected, f"rejected: {report.rejected}")
        return list(report.added)

    def _check(self, command, target, code):
        added, tables = self._summarize(), self._tables(target)
        own = {name: f"{name}@{self.invocation}" for name in tables}
        made = {name for name, (_, rows) in tables.items() if own[name] in rows}
        if len(added) != 1:
            self.judge.expect(not (added or made), f"invocation {self.invocation} gave {added}")
            return
        (run,) = added
        self.invocations[run] = None if command == "clone" else self.invocation
        self.clones |= {run} if command == "clone" else set()
        self._check_outcomes(run, code, made, command)
        for name in sorted(made - self._unsent()):
            (is_view, rows), table = tables[name], self._name(target, name)
            truth = set(map(self._blurred, rows))
            self._hold("lineages", table, run, truth, "up")
            if is_view:
                self.views[table].add(run)
            else:
                self.written[own[name]] = run, table, truth

    def _name(self, target, table):
        """Events have two datasets of one name, where two databases have."""
        lead = "" if self.mode == "artifacts" else f"duckdb://{self._path(target)}/"
        return f"{lead}wh.{_TARGETS[target][1]}.{table}"

    def _unsent(self):
        return {"seed0"} if self.mode == "events" else set()

    def _blurred(self, token):
        name = token.partition("@")[0]
        return name if name in self._unsent() else token

    def _check_outcomes(self, run, code, made, command):
        shown, true = self.summary.show(run), "ok" if code == 0 else "failed"
        is_true = shown.outcome in (true, "unknown") or (shown.outcome == "running" and code != 0)
        self.judge.expect(is_true, f"run {run} is {shown.outcome}, not {true}")
        self.judge.counts["outcomes", "right" if shown.outcome == true else "unknown"] += 1
        for step in shown.steps if command != "clone" else ():
            name = _NODE.search(step.name)
            kinds = {node.kind for node in self.nodes if name and node.name == name[0]}
            if kinds - {"ephemeral"} and ".sql." not in step.name and step.outcome != "unknown":
                is_true = (step.outcome == "ok") == (name[0] in made)
                self.judge.expect(is_true, f"{step.name} in run {run} is {step.outcome}")

    def _tokens(self, rows):
        for row in rows:
            name = _NODE.search(row.name) if row.kind == "activity" else None
            last = (row.label or "").rpartition(".")[2]
            if name and self.invocations[row.run]:
                yield f"{name[0]}@{self.invocations[row.run]}"
            elif row.kind == "entity" and last in {*_SOURCES, *self._unsent()}:
                yield last

    def _hold(self, kind, table, run, truth, direction):
        try:
            rows = self.summary.lineage(
                table, direction, runs=run, instances=True, across_runs=True
            )
        except sgprov.QueryError:
            rows = None
        gaps = _real_gaps(rows) if rows else []
        answer = set(self._tokens(rows or ()))
        if direction == "down":
            answer &= {token for token, own in self.written.items() if own[:2] != (run, table)}
        verdict = "right" if answer == truth else "partial"
        self.judge.counts[kind, f"{verdict}, with a gap" if gaps else verdict] += 1
        wrong = f"lacks {sorted(truth - answer)}, and has {sorted(answer - truth)}"
        self.judge.expect(
            answer == truth or gaps, f"{self.mode}: {table} in run {run}, {direction}, {wrong}"
        )

    def finish(self):
        for token, (run, table, _) in self.written.items():
            truth = {other for other, (*_, rows) in self.written.items() if token in rows}
            self._hold("downstream", table, run, truth - {token}, "down")
            self._check_impact(table, run, truth - {token})
        for table in {table for _, table, _ in self.written.values()}:
            truth = {run for run, own, _ in self.written.values() if own == table}
            rows = self.summary.log(table)
            answer = {row.run for row in rows} - self.views[table] - self.clones
            self._hold_rows("log", rows, answer, truth, f"the log of {table}")
        if self.targets == {"prod"}:
            self._check_stale()

    def _hold_rows(self, kind, rows, answer, truth, what):
        rows = SimpleNamespace(gaps=_real_gaps(rows))
        self.judge.hold(kind, rows, answer, truth, truth, f"{self.mode}: {what}")

    def _check_impact(self, table, run, truth):
        rows = self.summary.impact(table, runs=run)
        answer = {f"{row.path.rpartition('.')[2]}@{self.invocations[row.run]}" for row in rows}
        what = f"the impact of {table} in run {run}"
        self._hold_rows("impact", rows, answer & self.written.keys(), truth, what)

    def _check_stale(self):
        """A table is stale if it has the row of a write that was not the last of its table.

        Rows that were appended may have come from former parents, so those tables are left out.
        """
        tables, last = self._tables("prod"), {}
        for name, (_, rows) in tables.items():
            own = [int(row.partition("@")[2]) for row in rows if row.startswith(f"{name}@")]
            last[name] = f"{name}@{max(own, default=0)}"
        judged = {
            name: [row for row in rows if "@" in self._blurred(row)]
            for name, (is_view, rows) in tables.items()
            if not is_view and self.appending.isdisjoint(row.partition("@")[0] for row in rows)
            if all(row.partition("@")[0] in (*tables, *_SOURCES) for row in rows)
        }
        truth = {name for name, rows in judged.items() if not set(rows) <= set(last.values())}
        rows = self.summary.stale()
        answer = {row.path.rpartition(".")[2] for row in rows} & judged.keys()
        self._hold_rows("stale", rows, answer, truth, "what is stale")

    # What people do.

    def _selection(self, chance):
        names = [node.name for node in self.nodes if node.kind != "ephemeral"]
        return "--select", *(n + chance.choice(["", "", "+"]) for n in chance.sample(names, 2))

    def _victim(self, chance):
        names = [node.name for node in self.nodes if node.kind in ("table", "incremental")]
        return chance.choice(names or ["nobody"])

    def build_all(self, chance):
        self.invoke("build")

    def build_part(self, chance):
        self.invoke(chance.choice(["build", "run"]), *self._selection(chance))

    def refresh(self, chance):
        self.invoke("build", "--full-refresh", *self._selection(chance))

    def fail(self, chance):
        self.invoke("build", trouble=f"fail {self._victim(chance)}")

    def retry(self, chance):
        self.fail(chance)
        self.invoke("retry" if self.mode == "artifacts" else "build")

    def interrupt(self, chance, stop=signal.SIGINT):
        """Plain `dbt-ol` dies of the signal before it has sent anything of the models."""
        if self.mode != "events":
            self.invoke("build", trouble=f"hold {self._victim(chance)}", stop=stop)

    def kill(self, chance):
        self.interrupt(chance, signal.SIGKILL)
        self.build_part(chance)

    def change_code(self, chance):
        place = chance.randrange(1, len(self.nodes))
        self.nodes[place].parents = self._draw_parents(place, chance)
        self.build_part(chance)

    def change_kind(self, chance):
        models = [node for node in self.nodes if node.kind in _KINDS]
        for node in chance.sample(models, min(2, len(models))):
            node.kind = chance.choice(_KINDS[:-1])
        self.invoke("build")

    def rename_step(self, chance):
        node = chance.choice(self.nodes[1:])
        old, node.name = node.name, f"{node.name.rstrip('0123456789')}{next(self.numbers)}"
        for other in self.nodes:
            other.parents = [node.name if each == old else each for each in other.parents]
        self.invoke("build", "--select", f"{node.name}+")

    def remove_step(self, chance):
        """Its readers get what it read."""
        node = chance.choice(self.nodes[1:])
        if sum(each.kind != "ephemeral" for each in self.nodes) > 3:
            self.nodes.remove(node)
            for other in (each for each in self.nodes if node.name in each.parents):
                other.parents = sorted({*other.parents, *node.parents} - {node.name})
        self.build_part(chance)

    def move(self, chance):
        place = self.scratch / f"place{next(self.numbers)}" / "project"
        place.parent.mkdir()
        self.folder = Path(chance.choice([shutil.move, shutil.copytree])(self.folder, place))
        (self.folder / "target/partial_parse.msgpack").unlink(missing_ok=True)
        self.build_part(chance)

    def look(self, chance):
        ways = (["ls"], ["compile"], ["docs", "generate"], ["parse"])
        self._call(["dbt", *chance.choice(ways)], "")
        with suppress(sgprov.InputError):  # it says that the record was overwritten
            self.judge.expect(not self._summarize(), "looking gave a run")

    def defer(self, chance):
        self.invoke("run", "--defer", "--state", "state", *self._selection(chance), target="dev")

    def clone(self, chance):
        """`dbt-ol` sends nothing of a clone."""
        if self.mode == "artifacts":
            self.invoke("clone", "--state", "state", target="dev")
            self.invoke("run", *self._selection(chance), target="dev")

    def other_target(self, chance):
        self.invoke("build", target="trial")
        self.build_part(chance)
