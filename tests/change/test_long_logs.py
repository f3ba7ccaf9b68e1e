"""A log is read from where the last reading ended, unless what came before has changed."""

import json
from itertools import islice

import pytest

from benchmarks.events import hourly
from sgprov.change.preparing import event_batches
from sgprov.ingest.sources import event_logs
from tests.live.serving import canonical, stored_events


def lines(count, seed=0):
    return "".join(json.dumps(each) + "\n" for each in islice(hourly(seed), count))


@pytest.fixture
def scanned(monkeypatch):
    """How many events each reading has parsed."""
    counts, scan = [], event_logs.scan

    def counted(*arguments):
        counts.append(len((found := scan(*arguments)).keys))
        return found

    monkeypatch.setattr(event_batches, "LEAST_BYTES", 0)
    monkeypatch.setattr(event_logs, "scan", counted)
    return counts


def test_only_what_was_appended_is_read(empty, tmp_path, scanned):
    log, text = tmp_path / "e.jsonl", lines(40)
    log.write_text(text[: len(lines(20)) + 30])
    assert "half written" in empty.add(log).rejected[0].cause
    log.write_text(text)
    report = empty.add(log)
    assert (str(report.added), str(report.replaced), report.skipped) == ("3-4", "2", 2)
    assert (empty.add(log).skipped, scanned) == (5, [20, 20])
    rebuilt = empty.reconstruct().documents[0].text.splitlines()
    assert list(map(json.loads, rebuilt)) == list(islice(hourly(), 40))


@pytest.mark.parametrize("change", ["rotated", "rewritten in the middle", "a run removed"])
def test_a_changed_log_is_read_whole(empty, tmp_path, scanned, change):
    log, before = tmp_path / "e.jsonl", lines(40)
    log.write_text(before)
    empty.add(log)
    after = {"rotated": lines(48, seed=1), "a run removed": before}.get(change)
    after = after or before.replace("T03:00:40", "T03:00:41")
    log.write_text(after)
    if change == "a run removed":
        empty.remove(1)
    empty.add(log)
    everything = set((before + after).splitlines())
    assert stored_events(tmp_path / "empty.sgprov") == canonical(map(json.loads, everything))
