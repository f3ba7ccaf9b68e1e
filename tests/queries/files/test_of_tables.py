"""The questions about files, put to tables: views, changes in place, and several names."""

import pytest

from tests.queries.trace.test_warehouses import job, logged

VIEW = {"query": "create view v as select * from t"}


def paths(rows):
    return sorted((row.path, row.run) for row in rows)


def test_a_table_that_was_changed_in_place_keeps_its_sources(empty, tmp_path):
    jobs = [
        job("fill", 1, ["x"], ["src"]),
        job("load", 2, ["src"], ["t"]),
        job("fix", 3, ["t"], ["t"]),
        job("refill", 4, ["x"], ["src"]),
    ]
    empty.add(logged(tmp_path, *jobs))
    assert [(row.path, row.source) for row in empty.stale()] == [("t", "src")]
    empty.add(logged(tmp_path, *jobs, job("catch-up", 5, ["t", "src"], ["t"])))
    assert not empty.stale()


def test_a_write_with_no_end_is_a_gap_of_every_question(empty, tmp_path):
    jobs = job("a", 1, ["src"], ["t"]), job("b", 2, ["bad"], ["t"], None), job("c", 3, ["t"], ["r"])
    empty.add(logged(tmp_path, *jobs))
    down = empty.lineage("bad", "down", across_runs=True)
    for answer in (empty.impact("bad"), empty.log("t"), empty.stale(), down):
        assert {(gap.name, "not known to have ended" in gap.reason) for gap in answer.gaps} == {
            ("t", True)
        }


def test_the_version_that_a_view_was_defined_on_is_not_downstream_of_a_later(empty, tmp_path):
    jobs = job("a", 1, [], ["t"]), job("b", 2, ["t"], ["v"], sql=VIEW), job("c", 3, [], ["t"])
    empty.add(logged(tmp_path, *jobs))
    assert paths(empty.impact("t", runs=2)) == [("v", 1)]


def test_namesakes_show_their_namespaces(empty, tmp_path):
    empty.add(logged(tmp_path, job("copy", 1, ["src"], ["s3://a out.csv", "s3://b out.csv"])))
    assert paths(empty.impact("src")) == [("s3://a/out.csv", 0), ("s3://b/out.csv", 0)]


def test_a_table_with_an_alias_has_one_history(empty, tmp_path):
    first = job("a", 1, [], ["s3://lake /wh/t"])
    link = {"identifiers": [{"namespace": "hive://h", "name": "db.t", "type": "TABLE"}]}
    first[1]["outputs"][0]["facets"] = {"symlinks": link}
    empty.add(logged(tmp_path, first, job("b", 2, [], ["hive://h db.t"])))
    assert paths(empty.log("db.t")) == [("db.t", 0), ("db.t", 1)]


@pytest.mark.parametrize("end", ["COMPLETE", "FAIL"])
def test_a_task_whose_parts_touch_no_table_is_a_step(empty, tmp_path, end):
    jobs = [
        job("all", 1),
        job("model", 2, ["t"], ["m"], end),
        job("statement", 3),
        job("other", 4, ["t"], ["o"]),
    ]
    for events, parent in zip(jobs[1:], ["all", "model", "all"], strict=True):
        above = {"run": {"runId": parent}, "job": {"namespace": "n", "name": parent}}
        root = {"run": {"runId": "all"}, "job": {"namespace": "n", "name": "all"}}
        for event in events:
            event["run"]["facets"] = {"parent": above | {"root": root}}
    empty.add(logged(tmp_path, job("load", 0, [], ["t"]), *jobs))
    assert {row.step for row in empty.steps(runs=1)} == {"model", "statement", "other"}
    assert paths(empty.impact("t")) == [("m", 1), ("o", 1)][end == "FAIL" :]
