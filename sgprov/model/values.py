"""What the text of a value means: a number, a truth value, an instant, a path, or just text."""

from __future__ import annotations

import math
import posixpath
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import TypeAlias
from urllib.parse import unquote

from sgprov.model.statements import BOOLEAN, NULL, NUMBER, QNAME, split_form

Scalar: TypeAlias = str | int | float | bool | None

SECOND = 10**9
TIME_LEVELS = ("year", "month", "week", "day", "hour", "minute", "second")

TRUTHS = ("false", "true")
_WHOLE = re.compile(r"-?\d+\.0+")
_NUMERIC_TYPES = frozenset(
    {"int", "integer", "long", "short", "byte", "decimal", "double", "float"}
    | {"nonNegativeInteger", "positiveInteger", "nonPositiveInteger", "negativeInteger"}
    | {"unsignedLong", "unsignedInt", "unsignedShort", "unsignedByte"}
)
_NUMBER = re.compile(
    r"[+-]?(?:(?:\d{1,400}\.?\d{0,400}|\.\d{1,400})(?:[eE][+-]?\d{1,4})?|INF|Infinity)", re.ASCII
)
_TIME = re.compile(
    r"(\d{4})-(\d\d)(?:-(\d\d)"
    r"(?:[T ](\d\d)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)?)?"
    r" ?(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?)?",
    re.ASCII | re.IGNORECASE,
)
_USUAL_TIME = re.compile(
    r"(\d{4}-\d\d-\d\dT\d\d:\d\d):([0-5]\d)(?:\.(\d{1,9}))?(|Z|[+-]\d\d:\d\d)", re.ASCII
)
_BASIC_TIME = re.compile(
    r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)?(?:[.,](\d+))?(?:Z|([+-])(\d\d):?(\d\d)?)?", re.ASCII
)
_FILE_SCHEME = re.compile(r"^file:(?://(?:localhost)?(?=/))?")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EPOCH_DAY = _EPOCH.toordinal()


def as_number(text: str) -> int | Decimal | None:
    """Return the exact number that a text spells, or None. NaN is not a number."""
    if text.isdecimal() and len(text) < 400 and text.isascii():
        return int(text)
    text = text.strip()
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def as_instant(text: str) -> int | None:
    """Return a time as nanoseconds since 1970, or None. A time with no zone counts as UTC.

    >>> as_instant("1970-01-01T01:00:01.5+01:00")
    1500000000
    >>> as_instant("19700101T010002+0100")
    2000000000
    """
    usual = _USUAL_TIME.fullmatch(text)
    if usual and (minute := _minute(usual[1], usual[4])) is not None:
        return minute + int(usual[2] + (usual[3] or "").ljust(9, "0"))
    return _any_instant(text)


@lru_cache(maxsize=256)
def _minute(text: str, zone: str) -> int | None:
    return _any_instant(text + zone)


def _any_instant(text: str) -> int | None:
    match = _TIME.fullmatch(text.strip()) or _BASIC_TIME.fullmatch(text.strip())
    if match is None:
        return None
    year, month, day, hour, minute, second, fraction, sign, zone_hour, zone_minute = match.groups()
    try:
        days = date(int(year), int(month), int(day or 1)).toordinal() - _EPOCH_DAY
    except ValueError:
        return None
    hours, minutes, seconds = int(hour or 0), int(minute or 0), int(second or 0)
    if hours > 24 or minutes > 59 or seconds > 60:
        return None
    if sign:
        minutes -= int(sign + "1") * (int(zone_hour) * 60 + int(zone_minute or 0))
    whole = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return whole * SECOND + (int(fraction[:9].ljust(9, "0")) if fraction else 0)


def time_text(instant: int) -> str:
    """Spell an instant in UTC, with no more decimals than it needs.

    >>> time_text(1500000000), time_text(0)
    ('1970-01-01T00:00:01.5Z', '1970-01-01T00:00:00Z')
    """
    seconds, fraction = divmod(instant, SECOND)
    day = date.fromordinal(min(max(_EPOCH_DAY + seconds // 86400, 1), date.max.toordinal()))
    clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{day}T{clock}{f'.{fraction:09}'.rstrip('0').rstrip('.')}Z"


def time_at_level(text: str, level: str) -> str | None:
    """Cut a time down to one of TIME_LEVELS, in UTC.

    >>> time_at_level("2010-08-31T23:30:00-02:00", "month")
    '2010-09'
    """
    instant = as_instant(text)
    if instant is None:
        return None
    try:
        moment = _EPOCH + timedelta(seconds=instant // SECOND)
    except OverflowError:
        return None
    if level == "week":
        year, week, _ = moment.isocalendar()
        return f"{year:04}-W{week:02}"
    length = {"year": 4, "month": 7, "day": 10, "hour": 13, "minute": 16, "second": 19}[level]
    return moment.isoformat()[:length]


def seconds_text(nanoseconds: int) -> str:
    """Spell a duration in seconds, exactly."""
    whole, fraction = divmod(abs(nanoseconds), SECOND)
    return f"{'-' if nanoseconds < 0 else ''}{whole}.{f'{fraction:09}'.rstrip('0') or '0'}"


@lru_cache(maxsize=1024)
def declared_type(form: str) -> str:
    """Return NUMBER or BOOLEAN if the form says that its value is one, else ""."""
    form = form.removeprefix("[")
    if form in (NUMBER, BOOLEAN):
        return form
    local = re.split("[:#]", (split_form(form)[0] or "").rstrip(">"))[-1]
    return NUMBER if local in _NUMERIC_TYPES else BOOLEAN if local == "boolean" else ""


def as_boolean(text: str) -> bool | None:
    """Return the truth value that a text spells, or None."""
    return {"true": True, "1": True, "false": False, "0": False}.get(text.strip().lower())


def plain_spelling(text: str, form: str) -> str:
    """Return one text for the spellings of a value. A version such as "1.10" is left alone.

    >>> [plain_spelling(text, "") for text in ("True", "5.0", "1.10")]
    ['true', '5', '1.10']
    """
    if declared_type(form) == BOOLEAN and (truth := as_boolean(text)) is not None:
        return TRUTHS[truth]
    if declared_type(form) == NUMBER and (number := as_number(text)) is not None:
        if not -30 < Decimal(number).adjusted() < 30 or not number:
            return text if number else "0"
        digits = f"{number:f}" if isinstance(number, Decimal) else str(number)
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if text.lower() in TRUTHS:
        return text.lower()
    return text.partition(".")[0] if _WHOLE.fullmatch(text) else text


def to_python(text: str, form: str) -> Scalar:
    """Return a value as its natural Python type. What JSON cannot hold stays text."""
    declared = declared_type(form) if form else ""
    if declared == BOOLEAN and (truth := as_boolean(text)) is not None:
        return truth
    if declared == NUMBER and (number := as_number(text)) is not None:
        if text.strip().lstrip("+-").isdecimal():
            return int(number)
        return float(number) if math.isfinite(float(number)) else text
    if form == QNAME and text[:1] == "<":
        return text[1:-1]
    return None if form.removeprefix("[") == NULL else text


def plain_path(location: str) -> str:
    """Return the same text for every way of writing a file's place.

    >>> plain_path("file://localhost/data/a%20b/"), plain_path("./out//x.csv")
    ('/data/a b', 'out/x.csv')
    """
    path = location.strip().removeprefix("<").removesuffix(">")
    if path.startswith("file:"):
        path = unquote(_FILE_SCHEME.sub("", path))
    if "://" in path or not path:
        return path.rstrip("/")
    return posixpath.normpath(path)
