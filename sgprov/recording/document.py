"""The entries of a journal as PROV-JSON. `ingest.engines.self_recorded` knows its habits.

The first entry begins the run. The others begin or end a step, or end the run.
"""

from __future__ import annotations

import json
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from sgprov.model.places import port_of
from sgprov.model.vocabulary import RECORDER
from sgprov.recording.journal import BEGIN, Entry

_RUN = "sg:run"
_PREFIXES = {"sg": RECORDER, "dcterms": "http://purl.org/dc/terms/"}
_KILLED = "the process ended before the run did"


def document_of(entries: Sequence[Entry], is_abandoned: bool = False) -> dict[str, Any]:
    document = _Document(entries[0])
    for entry in entries[1:]:
        (document.begin if entry["is"] == BEGIN else document.end)(entry)
    if is_abandoned and document.run["sg:status"] == "running":
        document.run["sg:error"] = _KILLED
        document.run["sg:status"] = "failed"
    if document.run["sg:status"] != "running":
        document.close()
    return {"prefix": _PREFIXES, **document.sections}


class _Document:
    def __init__(self, first: Entry) -> None:
        self.sections: dict[str, dict[str, Entry]] = defaultdict(dict)
        self._counts: Counter[str] = Counter()
        self._steps: dict[str, str] = {}  # identifiers, by what the journal calls the steps
        self._attempts: dict[str, str] = {}  # the last step that did each piece of work
        self._outputs: dict[str, str] = {}  # the last node of a path that a step left
        self._files: dict[tuple[str, str | None], str] = {}  # the last node of a path and hash
        self.run = self.sections["activity"][_RUN] = _stated(
            {
                "prov:label": first["workflow"],
                "prov:startTime": _time(first["time"]),
                "sg:workflow": True,
                "sg:status": "running",
                "sg:command": first["command"],
                "sg:code.commit": first.get("commit"),
                "sg:code.dirty": first.get("dirty"),
            }
        )
        self._parameters = self._values("", first["parameters"])

    def begin(self, entry: Entry) -> None:
        step = self._steps[entry["step"]] = self._add(
            "activity",
            entry["name"],
            {
                "prov:label": entry["name"],
                "prov:startTime": _time(entry["time"]),
                "dcterms:isPartOf": {"$": _RUN, "type": "prov:QUALIFIED_NAME"},
                "sg:status": "running",
                "sg:command": entry["command"],
            },
        )
        for value in self._parameters + self._values(f"{entry['name']}/", entry["parameters"]):
            self._link("used", step, value)
        self._read(step, entry["inputs"])
        self._attempts[entry["work"]] = step

    def end(self, entry: Entry) -> None:
        if (step := self._steps.get(entry["step"]) if "step" in entry else _RUN) is None:
            return
        metrics = entry.get("metrics", {}).items()
        self.sections["activity"][step] |= _stated(
            {
                "prov:endTime": _time(entry["time"]),
                "sg:status": entry["outcome"],
                "sg:error": entry["error"],
                "sg:exit_code": entry.get("exit_code"),
                **{f"sg:metrics.{_local(name)}": _literal(value) for name, value in metrics},
            }
        )
        self._read(step, entry.get("inputs", ()))
        for file in entry.get("outputs", ()):
            known = self._files.get(key := (file["path"], file.get("sha256")))
            node = self._file(file)
            if not (file.get("untouched") or file.get("missing")):
                self._outputs[file["path"]] = node
            elif known:  # later steps read what was there
                self._files[key] = known
            self._link("wasGeneratedBy", step, node, port_of(file["path"], "out"))

    def close(self) -> None:
        """A step that outlives its run is not known to have ended. One that failed, and that no
        later attempt made good, fails the run even if its exception was caught."""
        steps = [self.sections["activity"][step] for step in self._steps.values()]
        for step in (each for each in steps if each["sg:status"] == "running"):
            step["sg:status"] = "failed" if self.run.get("sg:error") == _KILLED else "unknown"
        last = {self.sections["activity"][step]["sg:status"] for step in self._attempts.values()}
        for outcome in ("failed", "unknown"):
            if self.run["sg:status"] == "ok" and outcome in last:
                self.run["sg:status"] = outcome

    def _read(self, step: str, files: Sequence[Entry]) -> None:
        for file in files:
            known = self._files.get((file["path"], file.get("sha256")))
            if known is None:
                known = self._file(file)
                self._revise(known, file)
            self._link("used", step, known, port_of(file["path"], "in"))

    def _revise(self, node: str, file: Entry) -> None:
        """What a step left may have changed before another read it, as a folder that grows."""
        if earlier := self._outputs.get(file["path"]):
            own = self.sections["wasDerivedFrom"]
            own[f"_:d{len(own)}"] = {"prov:generatedEntity": node, "prov:usedEntity": earlier}

    def _file(self, file: Entry) -> str:
        told = {
            f"sg:{key}": file.get(key)
            for key in ("size", "files", "sha256", "missing", "untouched")
        }
        node = self._add("entity", "file", {"prov:location": file["path"], **told})
        self._files[file["path"], file.get("sha256")] = node
        return node

    def _values(self, lead: str, values: Mapping[str, Any]) -> list[str]:
        return [
            self._add("entity", "value", {"prov:label": lead + name, "prov:value": _literal(value)})
            for name, value in values.items()
        ]

    def _add(self, section: str, name: str, attributes: Entry) -> str:
        self._counts[stem := f"sg:{section}/{_local(name)}"] += 1
        identifier = f"{stem}/{self._counts[stem]}"
        self.sections[section][identifier] = _stated(attributes)
        return identifier

    def _link(self, relation: str, step: str, entity: str, role: str | None = None) -> None:
        own = self.sections[relation]
        link = {"prov:activity": step, "prov:entity": entity, "prov:role": role}
        own[f"_:{relation[0]}{len(own)}"] = _stated(link)


def _stated(attributes: Entry) -> Entry:
    return {name: value for name, value in attributes.items() if value is not None}


def _local(name: str) -> str:
    return quote(name, errors="backslashreplace")


def _time(nanoseconds: int) -> str:
    whole, rest = divmod(nanoseconds, 10**9)
    return datetime.fromtimestamp(whole, UTC).replace(microsecond=rest // 1000).isoformat()


def _literal(value: Any) -> Any:
    """PROV-JSON has no null, no NaN, and no lists that keep their order."""
    if isinstance(value, float) and not math.isfinite(value):
        text = "NaN" if math.isnan(value) else "INF" if value > 0 else "-INF"
        return {"$": text, "type": "xsd:double"}
    return value if isinstance(value, str | int | float) else json.dumps(value, ensure_ascii=False)
