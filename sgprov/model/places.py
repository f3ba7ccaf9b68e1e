"""One spelling for the names of a dataset that are certainly one, and the folders around it.

The spellings are those of docs/lineage.md. A path also gives a name to the port that has none.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

NO_SCHEME = "urn:dataset:"  # starts the identifier of a dataset whose namespace is no URL
_SCHEMES = {
    **dict.fromkeys(("s3a", "s3n"), "s3"),
    "gcs": "gs",
    "postgresql": "postgres",
    "abfs": "abfss",
    "wasb": "wasbs",
}
_PORTS = {"postgres": 5432, "mysql": 3306, "redshift": 5439, "mssql": 1433, "sqlserver": 1433}
_IGNORE_CASE = ("duckdb", "snowflake", "redshift", "databricks", "trino", "awsathena", "hive")
_STORES = ("/", "s3:", "gs:", "hdfs:", "abfss:", "wasbs:", "dbfs:", "file:")
_ENDING = re.compile(r"\.([A-Za-z]\w{0,9})(?:\.(?:gz|bz2|xz|zst))?\Z")
_URL = re.compile(r"([A-Za-z][\w+.-]*)://([^/]*)(.*)", re.DOTALL)
_LOCAL = re.compile(
    rf"(?:{NO_SCHEME})?(file|dbfs)(?::|(?=/))(?://(?:localhost)?(?=/))?(/.*)", re.DOTALL
)


def usual_name(name: str) -> str:
    """
    >>> [usual_name(each) for each in ("s3a://lake//trips/", "urn:dataset:file//srv/a", "ex:a")]
    ['s3://lake/trips', '/srv/a', 'ex:a']
    >>> usual_name("postgresql://DB/shop.Orders"), usual_name("snowflake://a-b/SHOP.ORDERS")
    ('postgres://db:5432/shop.Orders', 'snowflake://a-b/shop.orders')
    """
    found = _URL.fullmatch(name)
    if (local := _LOCAL.fullmatch(name)) and not (found and found[2] not in ("", "localhost")):
        return ("dbfs:" if local[1] == "dbfs" else "") + (_plain(local[2]) or "/")
    if found is None:
        return name
    scheme, host, path = _SCHEMES.get(found[1].lower(), found[1].lower()), found[2], found[3]
    if scheme in _PORTS:
        host = host.lower() + ("" if ":" in host else f":{_PORTS[scheme]}")
    if scheme in _PORTS or scheme in ("snowflake", "trino"):  # a namespace may name the database
        path = "/" + _plain(path).lstrip("/").replace("/", ".")
    if scheme in _IGNORE_CASE or host in _IGNORE_CASE:  # an engine may name only the kind
        folder, slash, table = path.rpartition("/")
        path = folder + slash + table.lower()
    return f"{scheme}://{host}{path if scheme.startswith('http') else _plain(path)}"


def _plain(path: str) -> str:
    return re.sub("//+", "/", path).rstrip("/")


def folders_around(name: str) -> Iterator[str]:
    """
    >>> list(folders_around("s3://lake/trips/day=1")), list(folders_around("mysql://db/a/b"))
    (['s3://lake/trips', 's3://lake'], [])
    """
    while name.startswith(_STORES) and (name := name.rpartition("/")[0]) and name[-1] not in ":/":
        yield name


def port_of(path: str, side: str) -> str:
    """Engines that do not name their ports get one for each kind of file.

    >>> port_of("data/a.fq.gz", "in"), port_of("index", "out")
    ('fq_in', 'out')
    """
    ending = _ENDING.search(path)
    return f"{ending[1]}_{side}" if ending else side


def without_password(text: str) -> str:
    """
    >>> without_password("--url postgresql://me:secret@db/runs")
    '--url postgresql://db/runs'
    """
    return re.sub(r"(?<=://)[^/@\s]*:[^/\s]*@", "", text)
