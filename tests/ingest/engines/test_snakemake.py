"""Snakemake as people use it. `tests/walks` draws such sequences; these are pinned."""

import json
import os
import shutil
import sys
from itertools import islice

import pytest

import sgprov
from benchmarks import histories
from sgprov.ingest.engines.snakemake import invocations
from tests import projects
from tests.engines import call, needs, write
from tests.helpers import answers

real = needs("snakemake")
CHAIN = """
rule everything:
    input: "report.txt"
rule align:
    input: "a.txt", "ref.txt"
    output: "aln.bam"
    params: level=3
    shell: "cat {input} > {output}; test ! -e fail"
rule report:
    input: "aln.bam", "style.txt"
    output: "report.txt"
    shell: "cat {input} > {output}"
"""


@pytest.fixture
def lab(tmp_path):
    files = {"a.txt": "a", "ref.txt": "ref", "style.txt": "plain", "Snakefile": CHAIN}
    return write(tmp_path / "lab", files)


def invoke(lab, *more, fails=False):
    call(lab, "snakemake", "--scheduler", "greedy", "--cores", "2", *more, fails=fails)


def steps(summary, run="last"):
    return sorted((step.name, step.outcome) for step in summary.show(run).steps)


def sources(summary, name, run="last", **options):
    rows = summary.lineage(name, runs=run, instances=True, **options)
    return {row.file for row in rows} - {None, name}, [gap.reason for gap in rows.gaps]


def nights(folder, count, jobs=20):
    for _ in histories.snakemake(folder, jobs, count):
        pass
    return folder


def test_every_log_is_a_run_with_the_whole_project_in_it(empty, tmp_path):
    with sgprov.open(tmp_path / "nightly.sgprov", "a") as nightly:
        for _ in histories.snakemake(tmp_path / "p", 20, 4):
            nightly.add(tmp_path / "p")
        report = empty.add(tmp_path / "p")
        assert (str(report.added), report.notices) == ("0-3", ())
        for run in range(4):
            assert empty.show(run).name == nightly.show(run).name
            assert steps(empty, run) == steps(nightly, run)
            assert sources(empty, "cohort.tsv", run)[0] == sources(nightly, "cohort.tsv", run)[0]
        across = [each.lineage("cohort.tsv", runs=3, across_runs=True) for each in (empty, nightly)]
        assert (across[0].runs, across[0].gaps) == (across[1].runs, ())
    assert "only a log tells" in sources(empty, "cohort.tsv", 0)[1][0]
    difference = empty.diff(0, 1)
    assert "parameter" not in {row.cause for row in difference}
    assert difference.gaps
    assert (empty.add(tmp_path / "p").skipped, empty.verify(tmp_path / "p").ok) == (1, True)


def test_the_oldest_runs_of_a_large_project_have_only_their_own_jobs(empty, tmp_path, monkeypatch):
    monkeypatch.setattr(invocations, "_MOST_REUSED", 21)
    report = empty.add(nights(tmp_path / "p", 4))
    assert [len(steps(empty, run)) for run in range(4)] == [21, 16, 21, 21]
    assert ["only the jobs that they started" in each for each in report.notices] == [True]
    assert any("an earlier run wrote it" in each for each in sources(empty, "cohort.tsv", 1)[1])


@pytest.mark.parametrize("replace", [False, True])
def test_an_old_log_gives_way_to_its_snapshot_and_never_the_reverse(empty, tmp_path, replace):
    first, later = nights(tmp_path / "a/p", 1), nights(tmp_path / "b/p", 2)
    empty.add(later)
    assert str(empty.add(first, replace=replace).replaced) == "0"
    with sgprov.open(tmp_path / "in order.sgprov", "a") as other:
        other.add(first)
        other.add(later, replace=replace)
        assert answers(other) == answers(empty)
        with sgprov.open(tmp_path / "late.sgprov", "a") as late:
            late.add(later)
        other.merge(tmp_path / "late.sgprov", replace=replace)
        assert other.show(0).gaps == ()


def test_a_removed_run_does_not_return_from_its_log(empty, tmp_path):
    empty.add(nights(tmp_path / "p", 3))
    empty.remove(1)
    empty.upgrade("id")
    with sgprov.open(tmp_path / "copy.sgprov", "a") as copy:
        copy.merge(empty)
        for summary in (empty, copy):
            assert not summary.add(tmp_path / "p").added
            assert summary.verify(tmp_path / "p").ok


def test_a_name_goes_to_the_last_invocation(empty, tmp_path):
    empty.add(nights(tmp_path / "p", 2), name="today")
    assert [row.name[:6] for row in empty.runs()] == ["p/2026", "today"]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_run_that_was_seen_at_work_is_completed_from_its_log(empty, tmp_path, order):
    reused = projects.snakemake(1, "kept.txt")
    lock = {".snakemake/locks/0.output.lock": "b.txt"}
    sights = [
        write(tmp_path / "a/p", reused | projects.snakemake(2, is_over=False) | lock),
        write(tmp_path / "b/p", reused | projects.snakemake(2) | projects.snakemake(3, "kept.txt")),
    ]
    for place in order:
        empty.add(sights[place])
    assert [row.outcome for row in empty.runs()] == ["ok"] * 3
    assert (steps(empty, 1), empty.show(1).gaps) == ([("make", "cached"), ("make", "ok")], ())
    assert not any(empty.add(each).replaced for each in sights)


@real
@pytest.mark.parametrize("quiet", [["rules"], ["progress"], [], ["all"]], ids=str)
def test_a_quiet_failure_is_not_ok_then_or_later(empty, lab, quiet):
    invoke(lab)
    write(lab, {"ref.txt": "new", "fail": ""})
    invoke(lab, "--quiet", *quiet, fails=True)
    empty.add(lab)
    outcome = "unknown" if quiet == ["all"] else "failed"
    assert (empty.show(1).outcome, steps(empty)[0]) == (outcome, ("align", outcome))
    invoke(lab, "--allowed-rules", "everything")
    empty.add(lab)
    assert steps(empty) == [("report", "cached")]
    assert sources(empty, "report.txt")[1] != []


@real
def test_a_touch_credits_nothing_to_the_new_input(empty, lab):
    invoke(lab)
    empty.add(lab)
    write(lab, {"ref.txt": "new"})
    for more in (["-t"], []):
        invoke(lab, *more)
        empty.add(lab)
        assert steps(empty) == [("align", "cached"), ("report", "cached")]
        rows = empty.lineage("report.txt", runs="last", instances=True, across_runs=True)
        assert {row.run for row in rows if row.file == "ref.txt" and row.content} == {0}
        assert "only a log tells" in repr(empty.stale(disk=lab).gaps)


@real
def test_a_change_that_a_quiet_log_hid_is_not_news_to_the_job_that_catches_up(empty, lab):
    snakefile = """
rule everything:
    input: "one.txt", "two.txt"
rule copy:
    input: "big.bin"
    output: "{name}.txt"
    shell: "head -c 1 {input} > {output}"
"""
    invoke(write(lab, {"Snakefile": snakefile, "big.bin": "." * 2_000_000}))
    invoke(write(lab, {"big.bin": "," * 2_000_000}), "one.txt", "--quiet", "all")
    invoke(lab)
    empty.add(lab)
    assert list(empty.stale()) == []


@real
def test_a_file_that_was_made_again_may_be_as_it_was(empty, lab):
    for more in ([], ["aln.bam", "--forcerun", "align"], []):
        invoke(lab, *more)
        empty.add(lab)
    assert steps(empty) == [("align", "cached"), ("report", "cached")]
    rows = empty.stale()
    assert ([row.path for row in rows], "may be as it was" in repr(rows.gaps)) == (
        ["report.txt"],
        True,
    )


@real
def test_an_absolute_path_where_a_quiet_log_does_not_say_where_it_ran(empty, lab):
    invoke(write(lab, {"Snakefile": CHAIN.replace('"style.txt"', repr(str(lab / "style.txt")))}))
    invoke(write(lab, {"style.txt": "bold"}), "--quiet", "all")
    empty.add(lab)
    assert {row.path for row in empty.log("style.txt")} == {"style.txt"}


@real
def test_changes_that_the_log_gives_no_reason_for(empty, lab):
    """A job that runs anyway is not asked whether its other inputs have changed."""
    write(lab, {"style.txt": "." * 2_000_000})
    invoke(lab)
    empty.add(lab)
    write(lab, {"style.txt": "," * 2_000_000, "a.txt": "other"})
    invoke(lab)
    empty.add(lab)
    assert any(row.cause == "input" and "style.txt" in row.name for row in empty.diff(0, 1))
    write(lab, {"aln.bam": "by hand"})
    invoke(lab, "--forcerun", "report")
    empty.add(lab)
    assert sources(empty, "report.txt")[1] == ["it was changed after a step had made it"]


@real
def test_the_impact_doubts_a_result_that_was_edited_and_not_read(empty, lab):
    invoke(lab)
    invoke(write(lab, {"report.txt": "by hand"}))
    empty.add(lab)
    assert "was changed after" in repr(empty.impact("style.txt", current=True).gaps)
    invoke(lab, "--forcerun", "report")
    empty.add(lab)
    assert empty.impact("style.txt", current=True).gaps == ()


@real
def test_a_name_with_a_comma_that_no_record_has(empty, lab):
    invoke(
        write(
            lab,
            {
                "Snakefile": CHAIN.replace("style", "Smith, J").replace("{input}", "{input:q}"),
                "Smith, J.txt": "",
            },
        )
    )
    invoke(lab, "--cleanup-metadata", "report.txt")
    invoke(lab)
    empty.add(lab)
    assert sources(empty, "report.txt")[0] == {"aln.bam", "a.txt", "ref.txt", "Smith, J.txt"}


@real
def test_a_copy_with_new_times_is_not_taken_for_edited(empty, lab, tmp_path):
    invoke(lab)
    copy = shutil.copytree(lab, tmp_path / "copy/lab", copy_function=shutil.copy)
    invoke(copy, "--forcerun", "report")
    empty.add(copy)
    assert sources(empty, "report.txt") == ({"aln.bam", "a.txt", "ref.txt", "style.txt"}, [])


@real
def test_the_version_that_a_run_holds_and_one_that_was_read_before(empty, lab):
    invoke(lab)
    empty.add(lab)
    write(lab, {"ref.txt": "new"})
    invoke(lab, "aln.bam")
    empty.add(lab)
    assert sources(empty, "aln.bam") == ({"a.txt", "ref.txt"}, [])
    assert empty.runs(where="'report.txt' depends on 'ref.txt'", runs=1).gaps
    assert sources(empty, "report.txt", across_runs=True)[1] == []


@real
def test_messages_commas_pipes_and_benchmarks(empty, lab):
    snakefile = """
rule everything:
    input: "out/Smith, J.txt", "times.txt"
rule send:
    input: "a.txt"
    output: pipe("flow")
    shell: "cat {input} > {output}"
rule take:
    input: "flow"
    output: "mid, dle.txt"
    benchmark: "take.tsv"
    shell: "cat {input} > {output:q}"
rule greet:
    input: "mid, dle.txt"
    output: "out/{person}.txt"
    message: "Greeting"
    shell: "cat {input:q} > {output:q}"
rule timing:
    input: "take.tsv"
    output: "times.txt"
    shell: "cat {input} > {output}"
"""
    write(lab, {"Snakefile": snakefile})
    for outcome in ("ok", "cached"):
        invoke(lab)
        empty.add(lab)
        assert steps(empty) == [(name, outcome) for name in ("greet", "send", "take", "timing")]
        assert sources(empty, "Smith, J.txt") == ({"mid, dle.txt", "flow", "a.txt"}, [])
        assert sources(empty, "times.txt") == ({"take.tsv", "flow", "a.txt"}, [])
    assert empty.runs("greet@wildcards.person")[0]["greet@wildcards.person"] == "Smith, J"


@real
def test_an_error_outside_any_job_and_a_look_that_fails(empty, lab):
    (lab / "a.txt").unlink()
    invoke(lab, fails=True)
    invoke(lab, "--summary", fails=True)
    invoke(lab, "--cleanup-metadata", "aln.bam", fails=True)
    empty.add(lab)
    ((row,), shown) = empty.runs("run@command"), empty.show(0)
    assert (shown.outcome, row["run@command"].endswith("--cores 2")) == ("failed", True)
    assert "Missing input files for rule align" in shown.error
    assert "a.txt" in shown.error


@real
def test_a_deleted_rule_goes_and_a_renamed_one_stays(empty, lab):
    extra = (
        'rule plot:\n    input: "a.txt"\n    output: "plot.svg"\n    shell: "cp {input} {output}"\n'
    )
    write(lab, {"Snakefile": CHAIN + extra})
    invoke(lab, "everything", "plot")
    write(lab, {"Snakefile": CHAIN.replace("rule report", "rule digest")})
    invoke(lab)
    empty.add(lab)
    assert [[name for name, _ in steps(empty, run)] for run in (0, 1)] == [
        ["align", "plot", "report"],
        ["align", "report"],
    ]


@real
def test_a_database_at_another_url(empty, lab, tmp_path):
    backend = ["--persistence-backend", "db", "--persistence-backend-db-url"]
    invoke(lab, *backend, "sqlite:///own.db")
    assert (empty.add(lab).notices, empty.show(0).gaps) == ((), ())
    invoke(lab, "--forceall", *backend, f"sqlite:///{tmp_path}/shared.db")
    (notice,) = empty.add(lab).notices
    assert "shared.db, so their parameters and hashes are unknown" in notice
    files, gaps = sources(empty, "report.txt")
    assert (files, bool(gaps)) == ({"aln.bam", "a.txt", "ref.txt", "style.txt"}, True)


@real
@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="only Linux shows open files")
def test_a_killed_invocation_is_not_running(empty, lab):
    look = f"{sys.executable} -m sgprov summarize .snakemake -o live.sgprov"
    killing = CHAIN.replace("test ! -e fail", f"{look}; kill -9 $PPID")
    invoke(write(lab, {"Snakefile": killing}), fails=True)
    with sgprov.open(lab / "live.sgprov", "a") as live:
        assert (live.show(0).outcome, steps(live)) == ("running", [("align", "running")])
        live.add(lab / ".snakemake")
        assert (live.show(0).outcome, steps(live)) == ("unknown", [("align", "unknown")])
        assert "not known to have ended" in sources(live, "aln.bam")[1][0]


def test_values_with_no_names_are_compared_as_a_set(empty, tmp_path):
    for day, values in ((1, ["20", "50"]), (2, ["50", "60"]), (3, ["50"])):
        files = projects.snakemake(day)
        told = f'{{"params": {json.dumps(values)}, "rule"'
        empty.add(write(tmp_path / "p", {p: t.replace('{"rule"', told) for p, t in files.items()}))
    assert {(row.value, row.a, row.cause) for row in empty.diff(0, 1)} == {
        (20, 1, "parameter"),
        (60, 0, "parameter"),
    }
    assert [row.value for row in empty.diff(1, 2)] == [60]
    assert 50 not in [row.value for row in empty.diff("0", "1-2")]


@real
def test_rules_that_run_python_or_a_script(empty, lab, tmp_path):
    """The record of the first keeps an earlier start, and that of the second only a file's name."""
    snakefile = """
rule report:
    input: "mid.txt"
    output: "report.txt"
    script: "report.py"
rule first:
    input: "a.txt"
    output: "mid.txt"
    params: size=config["size"]
    run: open(output[0], "w").write("same")
"""
    script = "open(snakemake.output[0], 'w').write('{}')"
    write(lab, {"Snakefile": snakefile})
    for size, word in ((1, "one"), (2, "one"), (2, "two"), (2, "three")):
        write(lab, {"report.py": script.format(word)} if (size, word) != (2, "one") else {})
        invoke(lab, "--config", f"size={size}")
        empty.add(lab)
    causes = [
        {(row.cause, row.field) for row in empty.diff(n, n + 1) if row.cause} for n in range(3)
    ]
    edit = {("code", "report@script.changed")}
    assert causes == [{("parameter", "first/param@prov:value")}, edit, edit]
    assert [empty.show(run).gaps for run in range(4)] == [()] * 4
    assert len({row["first@start"] for row in empty.runs("first@start", runs="1-3")}) == 1
    with sgprov.open(tmp_path / "late.sgprov", "a") as late:
        late.add(lab)
        assert [[each.value for each in late.show(run).parameters] for run in (0, 1)] == [[], [2]]


@real
def test_a_touched_job_with_a_message_keeps_its_inputs(empty, lab):
    write(lab, {"Snakefile": CHAIN.replace("    params:", "    message: 'Aligning'\n    params:")})
    for more in ([], [], ["--touch"]):
        write(lab, {"ref.txt": str(len(empty.runs()) if os.path.exists(lab / "aln.bam") else 0)})
        invoke(lab, *more)
        empty.add(lab)
    assert "report.txt" in {
        row.file for row in empty.lineage("a.txt", "down", runs=2, instances=True)
    }
    assert str(empty.lineage("aln.bam", runs=2, across_runs=True).runs) == "1-2"


@real
def test_what_a_failed_job_left_and_a_later_one_read(empty, lab):
    invoke(write(lab, {"fail": ""}), "--keep-incomplete", fails=True)
    invoke(lab)
    empty.add(lab)
    rows = empty.lineage("ref.txt", "down", runs=1, instances=True)
    assert ("report.txt" in {row.file for row in rows}, bool(rows.gaps)) == (True, True)


@real
def test_an_old_job_with_a_message_still_made_its_file(empty, lab):
    write(lab, {"Snakefile": CHAIN.replace("    params:", "    message: 'Aligning'\n    params:")})
    for text in "123":
        invoke(write(lab, {"ref.txt": text}))
    empty.add(lab)
    found = empty.lineage("report.txt", runs=1)
    assert "align" in {node.name for node in found.nodes}
    assert "the record lacks inputs of this step" in {gap.reason for gap in found.gaps}
    assert not [each for each in empty.log("aln.bam")[0].causes if each.name == "a.txt"]


@real
def test_the_impact_doubts_what_came_from_a_temporary_file_that_a_failure_left(empty, lab):
    write(lab, {"Snakefile": CHAIN.replace('output: "aln.bam"', 'output: temp("aln.bam")')})
    invoke(write(lab, {"fail": ""}), "--keep-incomplete", fails=True)
    empty.add(lab)
    invoke(lab)
    empty.add(lab)
    rows = empty.impact("ref.txt", runs=0, current=True)
    assert (lab / "report.txt").read_text() == "arefplain"
    assert "report.txt" in {row.path for row in rows} or 1 in rows.gaps[-1].runs


@real
def test_a_file_that_outlives_its_failed_job_is_doubted(empty, lab):
    invoke(write(lab, {"fail": ""}), "--keep-incomplete", fails=True)
    empty.add(lab)
    assert [gap.name for gap in empty.lineage("aln.bam").gaps] == ["align/bam_out"]


def test_jobs_are_not_stored_again_when_they_are_first_reused(empty, tmp_path):
    sizes = []
    for _ in islice(histories.ENGINES["snakemake"](tmp_path / "p", 600, 2), 2):
        empty.add(tmp_path / "p")
        sizes.append(empty.info().bytes)
    assert sizes[1] - sizes[0] < 9000


@real
@pytest.mark.parametrize("cleaned", ["aln.bam", "aln.log"])
def test_an_output_whose_record_was_cleaned_up_stays(empty, lab, cleaned):
    snakefile = CHAIN.replace("cat {input} > {output};", "cat {input} | tee {output};")
    snakefile = snakefile.replace('output: "aln.bam"', 'output: "aln.bam", "aln.log"')
    invoke(write(lab, {"Snakefile": snakefile}))
    invoke(lab, "--cleanup-metadata", cleaned)
    invoke(lab)
    empty.add(lab)
    assert sources(empty, cleaned)[0] == {"a.txt", "ref.txt"}


def test_the_zone_is_found_where_every_job_has_a_message(empty, tmp_path):
    files = projects.snakemake(1)
    (log,) = (path for path in files if "/log/" in path)
    files[log] = (
        "Provided cores: 1\n[Mon Mar  1 19:00:01 2026]\nJob 0: making\n\n"
        "[Mon Mar  1 19:00:02 2026]\nFinished jobid: 0 (Rule: make)\n1 of 1 steps (100%) done\n"
    )
    files[log.replace("T10", "T19")] = files.pop(log)
    empty.add(write(tmp_path / "lab", files))
    assert empty.runs()[0].start.startswith("2026-03-01T10:00:00")


@real
def test_what_a_killed_job_left_stays_in_later_runs_as_a_gap(empty, lab):
    rules = "rule slow:\n    output: 'half'\n    shell: 'touch half; kill -9 $PPID'\n"
    rules += "rule other:\n    output: 'else'\n    shell: 'touch else'\n"
    invoke(write(lab, {"Snakefile": rules}), fails=True)
    invoke(lab, "--nolock", "else")
    empty.add(lab)
    assert "not known to have ended" in repr(empty.lineage("half", runs="last").gaps)


@real
def test_an_input_whose_hash_was_cleaned_up_has_not_changed(empty, lab):
    rules = "rule all:\n    input: 'a', 'b'\n"
    rules += (
        "rule copy:\n    input: 'raw'\n    output: '{name,[ab]}'\n    shell: 'cp raw {output}'\n"
    )
    write(lab, {"Snakefile": rules})
    for text in "12":  # the second time, the engine has seen it change
        invoke(write(lab, {"raw": text}))
        invoke(lab, "--cleanup-metadata", "a")
        invoke(lab, "--force", "b")
        empty.add(lab)
        assert not empty.stale()


@real
def test_a_killed_job_that_a_quiet_log_hides_lacks_its_inputs(empty, lab):
    invoke(lab)
    killing = CHAIN.replace("test ! -e fail", "kill -9 $PPID")
    invoke(write(lab, {"Snakefile": killing, "ref.txt": "new"}), "--quiet", "rules", fails=True)
    empty.add(lab)
    assert "lacks inputs" in repr(empty.show("last").gaps)


def test_the_zone_is_found_where_no_job_has_an_end(empty, tmp_path):
    files = projects.snakemake(1)
    (log,) = (path for path in files if "/log/" in path)
    text = files.pop(log).replace(" 10:", " 19:")
    files[log.replace("T10", "T19")] = text[: text.index("Finished job")]
    empty.add(write(tmp_path / "lab", files))
    assert empty.runs()[0].start.startswith("2026-03-01T10:00:00")


@real
def test_a_folder_is_not_modified_by_the_job_that_made_it(empty, lab):
    """The record of a job that ran again may have an earlier start than its input's end."""
    rules = "rule list:\n    input: 'parts'\n    output: 'list'\n    shell: 'ls parts > list'\n"
    rules += "rule split:\n    output: directory('parts')\n    shell: 'sleep 0.2; mkdir parts'\n"
    invoke(write(lab, {"Snakefile": rules}))
    record = lab / ".snakemake/metadata/bGlzdA=="
    said = json.loads(record.read_text())
    record.write_text(json.dumps(said | {"starttime": said["starttime"] - 0.2}))
    empty.add(lab)
    assert list(empty.stale(disk=lab)) == []
    later = said["endtime"] + 5
    os.utime(lab / "parts", (later, later))
    assert [row.path for row in empty.stale(disk=lab)] == ["list"]


@pytest.mark.parametrize(
    ("options", "touches"),
    [
        *(
            ("-t", True),
            ("-tc1 out.txt", True),
            ("-Ft --cores 1", True),
            ("--config a=-x -t 4", False),
        ),
        ("--cluster-generic-submit-cmd qsub -t -V --cores 1", False),
        ("--singularity-args -t x --touch", True),
        ("--config tool=bwa -threads x", False),
    ],
)
def test_only_snakemake_s_own_flag_is_a_touch(empty, tmp_path, options, touches):
    files = projects.snakemake(1)
    (log,) = (path for path in files if "/log/" in path)
    files[log] = f"SNAKEMAKE\n=========\n  Command: snakemake {options}\n{files[log]}"
    empty.add(write(tmp_path / "lab", files))
    assert steps(empty) == [("make", "cached" if touches else "ok")]


@pytest.mark.parametrize("text", ["{('x', 'y'): 0.5}", "{'alpha', 'beta', 'gamma'}"])
def test_a_parameter_that_json_cannot_hold_stays_its_text(empty, tmp_path, text):
    files = projects.snakemake(1)
    (record,) = (path for path in files if "/metadata/" in path)
    files[record] = json.dumps(json.loads(files[record]) | {"params": [text]})
    empty.add(write(tmp_path / "lab", files))
    assert [each.value for each in empty.show(0).parameters] == [text]


@real
def test_a_tar_keeps_a_job_whose_record_is_gone(empty, lab):
    for more in ([], ["--cleanup-metadata", "report.txt"], []):
        invoke(lab, *more)
    empty.add(shutil.make_archive(lab, "tar", lab))
    assert steps(empty) == [("align", "cached"), ("report", "cached")]
