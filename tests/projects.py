"""The smallest records that each engine could have left, as files by their paths."""

import base64
import hashlib
import json

from tests.helpers import document


def prov(value):
    return json.dumps(document("fit used in", entity={"in": {"ex:batch": value}}))


def dvc(source="data.csv", auc=0.5):
    return {
        "dvc.lock": "schema: '2.0'\nstages:\n  score:\n    cmd: score\n"
        f"    deps: [{{path: {source}, md5: 0123456789abcdef0123456789abcdef}}]\n",
        "dvc.yaml": "stages:\n  score:\n    cmd: score\nmetrics:\n- metrics.json\n",
        "metrics.json": json.dumps({"auc": auc}),
    }


def nextflow(sample, name="nightly", **metadata):
    key = hashlib.md5(sample.encode()).hexdigest()
    run = {"name": name, "sessionId": key, "params": [{"name": "sample", "value": sample}]}
    record = {"version": "lineage/v1beta1", "kind": "WorkflowRun", "metadata": metadata, **run}
    return {f".lineage/{key}/.data.json": json.dumps(record)}


def snakemake(day, output="b.txt", home=None, is_over=True):
    start = 1772272801 + day * 86400
    log = f"  Working directory: {home}\n" if home else ""
    log += f"Provided cores: 1\n[Mon Mar  {day} 10:00:01 2026]\nlocalrule make:\n"
    log += f"    output: {output}\n    jobid: 0\n\n"
    files = {f".snakemake/log/2026-03-0{day}T100000.000000.snakemake.log": log}
    if not is_over:
        return files
    record = {"rule": "make", "input": ["a.txt"], "starttime": start, "endtime": start + 1}
    name = base64.urlsafe_b64encode(output.encode()).decode()
    files = dict.fromkeys(files, log + "Finished job 0.\n1 of 1 steps (100%) done\n")
    return files | {f".snakemake/metadata/{name}": json.dumps(record)}


def dbt(day, project="shop", target=None, described_by=None):
    def about(schema, call):
        return {
            "dbt_schema_version": f"https://schemas.getdbt.com/dbt/{schema}.json",
            "invocation_id": f"call-{call}",
            "generated_at": f"2026-03-0{day}T10:00:00.000000Z",
            "project_name": project,
        }

    key = f"model.{project}.orders"
    node = {"resource_type": "model", "name": "orders", "package_name": project}
    manifest = {"metadata": about("manifest/v12", described_by or day), "nodes": {key: node}}
    results = {
        "metadata": about("run-results/v6", day),
        "args": {"which": "run", "target": target},
        "results": [{"unique_id": key, "status": "success"}],
    }
    return {
        "target/manifest.json": json.dumps(manifest),
        "target/run_results.json": json.dumps(results),
    }
