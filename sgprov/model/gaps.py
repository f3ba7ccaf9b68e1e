"""The places where a record is known to be incomplete or ambiguous."""

from __future__ import annotations

NO_SOURCE = "no source"
ONLY_WORKFLOW = "only workflow"
NO_INPUTS = "no inputs"
NO_DOCUMENT = "no document"
SEVERAL = "several"
HANDED = "handed"

REASONS = {
    NO_SOURCE: "the record does not say where it came from",
    ONLY_WORKFLOW: "only the enclosing workflow claims it, and no step",
    NO_INPUTS: "the record lacks inputs of this step",
    NO_DOCUMENT: "the document of this sub-workflow is missing",
    SEVERAL: "it has several possible sources, and all were followed",
    HANDED: "a step that does not declare it was handed it, and may not have read it",
}

# Here an edge is missing, so anything in the run may lie upstream. Elsewhere there may be too many.
MISSING_EDGES = frozenset(REASONS) - {SEVERAL, HANDED}
