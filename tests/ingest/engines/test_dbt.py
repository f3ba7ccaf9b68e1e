"""What only dbt's log tells, in the lines that dbt 1.11 writes. `tests/walks` runs dbt itself."""

import json
import os
import shutil
from datetime import UTC, datetime

from tests import projects
from tests.engines import write

ORDERS = "model.shop.orders"


def logged(call, hour, *words, has_ended=False, target="dev"):
    """The clock of the log is nine hours ahead."""
    lines = [
        "running dbt with arguments {'invocation_command': 'dbt run'}",
        f"Concurrency: 1 threads (target='{target}')",
        f"Began running node {ORDERS}",
        *(f"1 of 1 {word} sql table model main.orders ..... [{word}]" for word in words),
        *(["Command `dbt run` succeeded at some time"] if has_ended else []),
    ]
    stamped = (
        f"\x1b[0m{hour + 9}:00:0{n}.0 [info ] [Thread-1 (]: {t}" for n, t in enumerate(lines)
    )
    return "\n".join([f"{'=' * 30} {hour + 9}:00:00.000000 | call-{call} ===", *stamped, ""])


def state(day, *logs, described_by=None):
    files = projects.dbt(day, described_by=described_by)
    manifest = json.loads(files["target/manifest.json"])
    manifest["nodes"][ORDERS]["schema"] = "main"
    manifest["metadata"]["generated_at"] = f"2026-03-0{described_by or day}T10:00:00Z"
    return files | {"target/manifest.json": json.dumps(manifest), "logs/dbt.log": "".join(logs)}


def outcomes(summary):
    return [
        [step.outcome for step in summary.show(run).steps] for run in range(len(summary.runs()))
    ]


def test_a_run_at_work_grows_until_it_has_results(empty, tmp_path):
    first, seen = logged(1, 10, "START", "OK", has_ended=True), []
    for words in (["START"], ["START"], ["START", "OK"]):
        empty.add(write(tmp_path / "shop", state(1, first, logged(2, 10, *words), described_by=2)))
        seen.append(outcomes(empty))
    assert seen == [[["ok"], ["running"]], [["ok"], ["running"]], [["ok"], ["ok"]]]
    assert empty.show(1).outcome == "unknown"
    empty.add(write(tmp_path / "shop", state(2, first, logged(2, 10, "OK", has_ended=True))))
    assert [row.outcome for row in empty.runs()] == ["ok", "ok"]


def test_a_killed_run_is_found_after_a_later_one_on_its_own_day(empty, tmp_path):
    logs = logged(0, 8, "START", "OK"), logged(5, 10, "START", "OK", has_ended=True)
    folder = write(tmp_path / "shop", state(5, *logs) | {"target/run/shop/orders.sql": "select"})
    written = datetime(2026, 3, 2, 8, 0, 3, 500_000, UTC).timestamp()
    os.utime(folder / "target/run/shop/orders.sql", (written, written))
    empty.add(folder)
    assert [row.name for row in empty.runs()] == [
        "shop/2026-03-02T080000",
        "shop/2026-03-05T100000",
    ]
    assert [len(empty.lineage("main.orders", runs=run).gaps) for run in (0, 1)] == [1, 0]


def test_a_first_build_that_was_killed_is_a_run(empty, tmp_path):
    files = state(1, logged(1, 10, "START", "OK"))
    del files["target/run_results.json"]
    empty.add(write(tmp_path / "shop", files))
    assert outcomes(empty) == [["ok"]]


def test_the_log_tells_the_default_target_from_another(empty, tmp_path):
    logs = []
    for day, asked, target in ((1, "dev", "dev"), (2, "prod", "prod"), (3, None, "dev")):
        logs.append(logged(day, 10, "START", "OK", has_ended=True, target=target))
        files = projects.dbt(day, target=asked) | {"logs/dbt.log": "".join(logs)}
        empty.add(write(tmp_path / "shop", files))
    assert [row.run for row in empty.log(ORDERS, runs=2)] == [2]
    assert [row.run for row in empty.impact(ORDERS, current=True)] == [1, 2]


def test_a_deferred_read_of_a_name_that_two_targets_wrote_is_a_gap(empty, tmp_path):
    for day, target in ((1, "prod"), (2, "trial"), (3, "dev")):
        files = projects.dbt(day, target=target)
        manifest, results = (
            json.loads(files[f"target/{n}.json"]) for n in ("manifest", "run_results")
        )
        manifest["nodes"][ORDERS]["schema"] = "dev" if target == "dev" else "prod"
        if target == "dev":
            report = {"resource_type": "model", "name": "report", "depends_on": {"nodes": [ORDERS]}}
            manifest["nodes"]["model.shop.report"] = report
            results["args"]["defer"] = True
            results["results"][0] |= {
                "unique_id": "model.shop.report",
                "compiled_code": "select * from prod.orders",
            }
        files = {"target/manifest.json": manifest, "target/run_results.json": results}
        empty.add(write(tmp_path / "shop", {path: json.dumps(own) for path, own in files.items()}))
    found = empty.lineage("model.shop.report", across_runs=True)
    assert str(found.runs) == "0-2" and "another target" in found.gaps[0].reason


def test_a_tar_has_the_killed_runs_too(empty, tmp_path):
    logs = logged(0, 8, "START", "OK"), logged(5, 10, "START", "OK", has_ended=True)
    folder = write(tmp_path / "shop", state(5, *logs))
    empty.add(shutil.make_archive(tmp_path / "shop", "tar", folder))
    assert len(empty.runs()) == 2
