"""Projects with a long history, in which little changes from one invocation to the next.

Each function brings a working directory forward, and yields whenever a user would summarize. The
records are made up, in the formats of Snakemake 9, dbt 1.11 and OpenLineage 2.
"""

import base64
import hashlib
import json
import random
import time
import uuid
from datetime import UTC, datetime

HOME = "/data/cohort"
RULES = ("trim", "align", "sort", "dedup", "call")
_FIRST_NIGHT = datetime(2026, 1, 1, 2, tzinfo=UTC).timestamp()


class _Clock:
    def __init__(self, night, chance):
        self.chance = chance
        self.began = self.now = _FIRST_NIGHT + night * 86_400 + chance.random()

    def after(self, most, least=0):
        self.now += self.chance.uniform(least, most)
        return self.now


def _spelled(seconds, layout="%Y-%m-%dT%H:%M:%S.%fZ"):
    return datetime.fromtimestamp(seconds, UTC).strftime(layout)


def _digest(text):
    return hashlib.sha256(text.encode()).hexdigest()


def _identifier(chance):
    return str(uuid.UUID(bytes=chance.randbytes(16), version=4))


def _put(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)


def snakemake(folder, jobs, count):
    """Each sample passes five rules, and one job gathers all. Three samples change each night."""
    chance, changed_on = random.Random(0), {}
    samples = [f"s{number:05}" for number in range(jobs // len(RULES))]
    for night in range(count):
        clock, planned = _Clock(night, chance), []
        for sample in sorted(chance.sample(samples, 3)) if night else samples:
            for source, rule in zip(("raw", *RULES), RULES, strict=False):
                read, made = f"{source}/{sample}.dat", f"{rule}/{sample}.dat"
                changed_on[read] = changed_on[made] = night
                planned.append((rule, [read, f"ref/{rule}.idx"], made, f"sample={sample}"))
        planned.append(("gather", [f"call/{each}.dat" for each in samples], "cohort.tsv", ""))
        log = f"SNAKEMAKE\n=========\n  Base directory: {HOME}\n  Working directory: {HOME}\n"
        log += f"\nProvided cores: 1\nJob stats:\ntotal  {len(planned)}\n\n"
        blocks = []
        for number, (rule, inputs, output, wildcards) in enumerate(planned, 1):
            start, end = clock.after(0.03, 0.01), clock.after(1.2, 0.2)
            hashes = {
                each: "sha256:" + _digest(f"{each} {changed_on.get(each)}") for each in inputs
            }
            record = {
                "rule": rule,
                "input": sorted(inputs),
                "log": [f"logs/{output}.log"],
                "shellcmd": f"bin/{rule} --level 3 --out {output} {' '.join(inputs)}",
                "params": ["3"],
                "code": f"bin/{rule} --level {{params.level}} --out {{output}} {{input}}",
                "record_format_version": 6,
                "container_img_url": f"docker://example.org/{rule}:2.0",
                "software_stack_hash": _digest(rule)[:32],
                "job_hash": chance.getrandbits(43),
                "starttime": start,
                "endtime": end,
                "incomplete": False,
                "input_checksums": hashes,
            }
            name = base64.urlsafe_b64encode(output.encode()).decode()
            _put(folder / ".snakemake/metadata" / name, json.dumps(record))
            fields = {"input": ", ".join(inputs), "output": output, "jobid": number}
            fields |= {"reason": f"Updated input files: {inputs[0]}", "wildcards": wildcards}
            blocks += [
                f"Select jobs to execute...\n[{time.asctime(time.gmtime(start))}]",
                f"localrule {rule}:",
                *(f"    {name}: {text}" for name, text in fields.items() if text),
                f"[{time.asctime(time.gmtime(end))}]\nFinished jobid: {number} (Rule: {rule})",
                f"{number} of {len(planned)} steps ({number * 100 // len(planned)}%) done",
            ]
        name = _spelled(clock.began, "%Y-%m-%dT%H%M%S.%f.snakemake.log")
        _put(folder / ".snakemake/log" / name, log + "\n".join([*blocks, "Complete log(s)\n"]))
        yield


class _Warehouse:
    """Tables with a few dozen columns, each made from up to three earlier ones."""

    def __init__(self, size, chance):
        letters = "abcdefghilmnoprstu"
        self.words = ["".join(chance.choices(letters, k=chance.randint(4, 9))) for _ in range(900)]
        self.names = [f"t{number:04}" for number in range(size)]
        self.columns, self.parents = {}, {}
        for number, name in enumerate(self.names):
            count = chance.randint(5, 30)
            self.columns[name] = ["_".join(chance.sample(self.words, 2)) for _ in range(count)]
            earlier = self.names[:number] if number > size // 10 else []
            self.parents[name] = sorted(
                chance.sample(earlier, min(len(earlier), chance.randint(1, 3)))
            )

    def rows(self, name, night, chance):
        return int(name[1:]) * 1000 + night * 40 + chance.randrange(40)


def _resource(kind, name, code, needs):
    is_model = kind == "model"
    return {
        "unique_id": f"{kind}.depot.{name}",
        "resource_type": kind,
        "package_name": "depot",
        "name": name,
        "database": "lake",
        "schema": "main",
        "original_file_path": f"models/{name}.sql",
        "relation_name": f"lake.main.{name}" if is_model else None,
        "checksum": {"name": "sha256", "checksum": _digest(code)},
        "config": {"enabled": True, "materialized": "table" if is_model else "test", "tags": []},
        "raw_code": code,
        "compiled_code": code.replace("{{ ref('", "lake.main.").replace("') }}", ""),
        "depends_on": {"macros": [], "nodes": [f"model.depot.{each}" for each in needs]},
    }


def dbt(folder, models, count):
    """Every night builds each model and runs its two tests. Every fifth, one model is edited."""
    chance = random.Random(0)
    tables = _Warehouse(models, chance)
    edits = dict.fromkeys(tables.names, 0)
    described = {
        name: {each: {"description": " ".join(chance.sample(tables.words, 8))} for each in columns}
        for name, columns in tables.columns.items()
    }
    macros = {
        f"macro.dbt.m{number}": {"macro_sql": " ".join(chance.choices(tables.words, k=120))}
        for number in range(models // 2)
    }
    _put(folder / "dbt_project.yml", "name: depot\n")
    for night in range(count):
        clock, nodes, results = _Clock(night, chance), [], []
        if night % 5 == 4:
            edits[chance.choice(tables.names)] += 1
        for name, columns in tables.columns.items():
            sources = " join ".join(f"{{{{ ref('{each}') }}}}" for each in tables.parents[name])
            listed = ",\n  ".join(columns)
            code = f"select\n  {listed}\nfrom {sources or 'raw'}\nwhere edition = {edits[name]}"
            nodes.append(_resource("model", name, code, tables.parents[name]))
            nodes[-1]["columns"] = described[name]
            for test in ("not_null", "unique"):
                code = f"select {test}({columns[0]}) from {{{{ ref('{name}') }}}}"
                nodes.append(_resource("test", f"{test}_{name}", code, [name]))
        for node in nodes:
            times = [clock.after(most) for most in (0.01, 0.02, 0.001, 2)]
            stages = zip(("compile", "execute"), times[::2], times[1::2], strict=True)
            rows = node["relation_name"] and tables.rows(node["name"], night, chance)
            result = {
                "status": "pass" if rows is None else "success",
                "timing": [
                    {"name": stage, "started_at": _spelled(start), "completed_at": _spelled(end)}
                    for stage, start, end in stages
                ],
                "thread_id": f"Thread-{chance.randint(1, 4)} (worker)",
                "execution_time": times[-1] - times[0],
                "adapter_response": {} if rows is None else {"rows_affected": rows},
                "message": None if rows is None else f"OK {rows}",
            }
            results.append(result | {key: node[key] for key in ("unique_id", "compiled_code")})
        about = {"invocation_id": _identifier(chance), "generated_at": _spelled(clock.now)}
        about |= {"project_name": "depot", "adapter_type": "duckdb"}
        manifest = {"nodes": {node["unique_id"]: node for node in nodes}, "macros": macros}
        outcome = {"results": results, "elapsed_time": clock.now - clock.began}
        for name, schema, content in (
            ("manifest", "manifest/v12", manifest),
            ("run_results", "run-results/v6", outcome | {"args": {"which": "build"}}),
        ):
            version = {"dbt_schema_version": f"https://schemas.getdbt.com/dbt/{schema}.json"}
            _put(
                folder / f"target/{name}.json", json.dumps({"metadata": version | about} | content)
            )
        yield


def airflow_nights(tasks, count):
    """Yield the events of each night of a DAG, whose tasks each load one table."""
    chance, origin = random.Random(0), "https://example.org/airflow"
    tables, signed = _Warehouse(tasks, chance), {"_producer": origin, "_schemaURL": origin}

    def dataset(name):
        fields = [{"name": column, "type": "text"} for column in tables.columns[name]]
        facets = {"schema": signed | {"fields": fields}}
        return {"namespace": "postgres://lake", "name": f"depot.{name}", "facets": facets}

    def event(kind, clock, body):
        when = _spelled(clock.after(5))
        return {
            "eventType": kind,
            "eventTime": when,
            "producer": origin,
            "schemaURL": origin,
        } | body

    for night in range(count):
        clock = _Clock(night, chance)
        dag = {"run": {"runId": _identifier(chance)}, "job": {"namespace": "depot", "name": "load"}}
        events = [event("START", clock, dag)]
        for name, columns in tables.columns.items():
            query = f"insert into depot.{name} select {', '.join(columns)} where night = {night}"
            counted = signed | {"rowCount": tables.rows(name, night, chance)}
            task = {
                "run": {"runId": _identifier(chance), "facets": {"parent": signed | dag}},
                "job": dag["job"]
                | {"name": f"load.{name}", "facets": {"sql": signed | {"query": query}}},
                "inputs": list(map(dataset, tables.parents[name])),
                "outputs": [dataset(name) | {"outputFacets": {"outputStatistics": counted}}],
            }
            events += [event(kind, clock, task) for kind in ("START", "COMPLETE")]
        yield [*events, event("COMPLETE", clock, dag)]


def airflow(folder, tasks, count):
    """The nights of that DAG, appended to one log."""
    folder.mkdir(parents=True, exist_ok=True)
    for events in airflow_nights(tasks, count):
        with open(folder / "events.jsonl", "a") as log:
            log.writelines(json.dumps(event) + "\n" for event in events)
        yield


ENGINES = {"snakemake": snakemake, "dbt": dbt, "airflow": airflow}
