"""The places where a record is known to be incomplete or ambiguous."""

from __future__ import annotations

NO_SOURCE = "no source"
ONLY_WORKFLOW = "only workflow"
NO_INPUTS = "no inputs"
NO_DOCUMENT = "no document"
SEVERAL = "several"
HANDED = "handed"
OUTDATED, DESCRIBED_LATER = "outdated", "described later"
# These are met only across runs, or on the way of a column.
UNWRITTEN, UNKNOWN_VERSION, NO_TIMES, NO_COLUMNS = "unwritten", "version", "no times", "no columns"

REASONS = {
    NO_SOURCE: "the record does not say where it came from",
    ONLY_WORKFLOW: "only the enclosing workflow claims it, and no step",
    NO_INPUTS: "the record lacks inputs of this step",
    NO_DOCUMENT: "the document of this sub-workflow is missing",
    SEVERAL: "it has several possible sources, and all were followed",
    HANDED: "a step that does not declare it was handed it, and may not have read it",
    OUTDATED: "an earlier version of it was read than the one that this run made",
    DESCRIBED_LATER: "its inputs are known only from a description that is not of this run",
    UNWRITTEN: "it was read before every recorded write of it",
    UNKNOWN_VERSION: "no run wrote the version that was read",
    NO_TIMES: "the runs have no times to tell which write was read, so all were followed",
    NO_COLUMNS: "the step that wrote it does not say where this column came from",
}

# Here an edge is missing, so anything in the run may lie upstream. Elsewhere there may be too many.
MISSING_EDGES = frozenset({NO_SOURCE, ONLY_WORKFLOW, NO_INPUTS, NO_DOCUMENT, DESCRIBED_LATER})
