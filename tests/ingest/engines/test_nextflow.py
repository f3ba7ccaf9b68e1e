"""What lies around Nextflow's store, and the fields that later versions added."""

import json

import pytest

from tests.engines import write

RUN, TASK = "a" * 32, "b" * 32


def store(folder):
    def record(kind, **spec):
        return json.dumps({"version": "lineage/v1", "kind": kind, "spec": spec})

    own = {"workflowRun": f"lid://{RUN}"}
    source = {"repository": "https://example.org/lab/flow.git", "commitId": "c0ffee"}
    outputs = [{"type": "path", "value": f"lid://{TASK}/out.txt"}]
    files = {
        f"{RUN}/.data.json": record("WorkflowRun", name="nightly", sessionId="s", workflow=source),
        f"{TASK}/.data.json": record(
            "TaskRun", name="COUNT", sessionId="s", eval={"v": "wc -v"}, **own
        ),
        f"{TASK}#output/.data.json": record("TaskOutput", output=outputs, **own),
        f"{TASK}/out.txt/.data.json": record("FileOutput", path="/w/out.txt", labels=["qc"], **own),
        f".history/{RUN}": f"2026-03-01 10:00:00 UTC\tnightly\ts\tlid://{RUN}\n",
    }
    return {f"{folder}/{path}": text for path, text in files.items()}


@pytest.mark.parametrize("folder", [".lineage", "provenance"])
@pytest.mark.parametrize(("word", "outcome"), [("OK", "ok"), ("ERR", "failed"), ("-", "unknown")])
def test_a_store_of_any_name_has_the_outcome_of_its_history(empty, tmp_path, folder, word, outcome):
    line = f"2026-03-01 10:00:00\t1s\tnightly\t{word}\tabc\ts\tnextflow run flow\n"
    empty.add(write(tmp_path / "lab", store(folder) | {".nextflow/history": line}))
    fields = ["COUNT@eval", "out.txt@labels", "workflow@commitId"]
    (row,) = empty.runs(fields)
    assert (row.outcome, [row[each] for each in fields]) == (outcome, ["wc -v", "qc", "c0ffee"])
