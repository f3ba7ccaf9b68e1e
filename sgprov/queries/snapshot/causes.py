"""Tell by its name whether an attribute can make a run differ, or only records that it ran."""

from __future__ import annotations

import re

from sgprov.model.parts import CHANGED, MESSAGE, REASON

PARAMETER, CODE, INPUT, CONTAINER, ENVIRONMENT = CAUSES = (
    "parameter",
    "code",
    "input",
    "container",
    "environment",
)

_START, _END = r"(?:^|[.:\[])", r"(?:$|[.\[])"
_SETTING = re.compile(rf"{_START}(?:conf|params|parameters|vars|op_kwargs)[.\[].", re.IGNORECASE)
_BY_NAME = {
    CODE: re.compile(
        rf"{_START}(?:code(?:\.commit|\.dirty)?|script(?:\.{CHANGED})?|sql|sql\.query|sourceCode|bash_command"
        r"|sourceCodeLocation\.(?:version|tag))$"
    ),
    CONTAINER: re.compile(rf"{_START}(?:container(?:_?image)?|image){_END}", re.IGNORECASE),
    ENVIRONMENT: re.compile(
        rf"{_START}(?:environment(?:Variables?|-properties)?|conda|processing_engine){_END}"
    ),
}
_OF_INPUTS = re.compile(rf"^(?:content|file|{CHANGED})$|{_START}(?:datasetVersion|checksum|etag)$")
_BOOKKEEPING = re.compile(
    rf"(?:^|\.)@id$|log[\w.]*ur[il]$|(?:query|run|invocation)_?id$|^wildcards\.|^{REASON}$|^{MESSAGE}$"
    rf"|duration{_END}|elapsed|{_START}_(?:producer|schemaURL)$",
    re.IGNORECASE,
)


def is_setting(attribute: str) -> bool:
    """Tell whether a step's attribute holds a parameter, as `dagRun.conf.size` does."""
    return _SETTING.search(attribute) is not None and not is_bookkeeping(attribute)


def is_bookkeeping(attribute: str) -> bool:
    """Tell whether an attribute is new in every run by its nature, or only names a job.

    >>> [is_bookkeeping(name) for name in ("taskInstance.log_url", "result.@id", "ex:size")]
    [True, True, False]
    """
    return _BOOKKEEPING.search(attribute) is not None and not _SETTING.search(attribute)


def cause_in(attribute: str, is_given: bool, is_plan: bool) -> str | None:
    """Return the kind of cause that an attribute is. A node `is_given` if no step made it."""
    if is_bookkeeping(attribute):
        return None
    if is_setting(attribute) or (is_given and attribute == "prov:value"):
        return PARAMETER
    if _OF_INPUTS.search(attribute) and (is_given or is_plan):
        return CODE if is_plan else INPUT
    return next((cause for cause, pattern in _BY_NAME.items() if pattern.search(attribute)), None)
