"""Object stores, against moto's S3 server on loopback."""

import json
import logging
import shutil

import boto3
import pytest
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

import sgprov
from tests import samples
from tests.engines import write
from tests.helpers import EXAMPLE_RUNS, answers, dask_client, document, in_process
from tests.trees import listing


@pytest.fixture(scope="module")
def endpoint():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield "http://{}:{}".format(*server.get_host_and_port())
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch, tmp_path):
    """Uploads a folder, and returns its URL."""
    settings = {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy", "ENDPOINT_URL": endpoint}
    settings |= {"EC2_METADATA_DISABLED": "true", "DEFAULT_REGION": "us-east-1"}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    client, name = boto3.client("s3"), f"b{abs(hash(tmp_path))}"
    client.create_bucket(Bucket=name)

    def upload(folder):
        for file in (each for each in folder.rglob("*") if each.is_file()):
            key = str(file.relative_to(folder.parent))
            client.put_object(Bucket=name, Key=key, Body=file.read_bytes())
        return f"s3://{name}/{folder.name}"

    return upload


@pytest.fixture
def downloads(monkeypatch):
    """The names of the objects that are fetched whole."""
    names, get = [], S3FileSystem._get_file

    async def counted(self, key, *arguments, **options):
        names.append(key.rpartition("/")[2])
        return await get(self, key, *arguments, **options)

    monkeypatch.setattr(S3FileSystem, "_get_file", counted)
    return names


@pytest.fixture
def folder(tmp_path):
    folder = samples.write_all(tmp_path / "runs")
    shutil.copytree(EXAMPLE_RUNS / "run0000", folder / "object")
    shutil.make_archive(folder / "packed", "gztar", EXAMPLE_RUNS / "run0001")
    lock = "schema: '2.0'\nstages:\n  a:\n    cmd: ls\n"
    return write(folder, {"reads.bam": "x" * 99_999, "a [1]*.json": "{}", "project/dvc.lock": lock})


def test_a_url_reads_as_its_folder_does_and_only_once(bucket, folder, downloads, tmp_path):
    url = bucket(folder)
    with sgprov.open(tmp_path / "a", "a") as remote, sgprov.open(tmp_path / "b", "a") as local:
        count = len(remote.add(url, jobs=2).added)
        local.add(folder)
        assert answers(remote) == answers(local)
        assert ("reads.bam" in downloads, len(downloads)) == (False, len(set(downloads)))
        downloads.clear()
        assert (remote.add(url + "/").skipped, downloads) == (count, [])
        write(folder, {"new.json": json.dumps(document("a used b")), "bad.provn": "document\n("})
        report = remote.add(bucket(folder))
        assert (len(report.added), report.skipped, len(report.rejected)) == (1, count, 1)
        assert sorted(downloads) == ["bad.provn", "new.json"]
        assert remote.add(url).rejected[0].file == f"{url}/bad.provn"
        remote.remove("new")
        assert len(remote.add(url).added) == 1
        assert [fault.fault.split(",")[0] for fault in remote.verify(url).faults] == [
            f"{url}/bad.provn"
        ]


def test_an_archive_of_a_url_on_a_cluster(bucket, folder, tmp_path):
    url = bucket(folder)
    with (
        dask_client() as client,
        sgprov.open(tmp_path / "a", "a") as summary,
    ):
        summary.add(url)
        summary.add(url, archive=True, scheduler=client)
        assert summary.verify(url).ok and summary.verify(folder).ok
        summary.reconstruct(output=tmp_path / "out")
        assert listing(tmp_path / "out", times=False) == listing(folder, times=False)
        assert not summary.verify(bucket(write(folder, {"reads.bam": "y" * 99_999}))).ok


def test_lone_objects_and_missing_ones(bucket, folder, empty):
    url = bucket(folder)
    empty.add(f"{url}/trace.json", f"{url}/packed.tar.gz", (folder / "markup.xml").as_uri())
    assert [row.name for row in empty.runs()] == ["trace", "packed", "markup"]
    for wrong in (f"{url}/tra", "s3://no-such-bucket/x", "nonsense://x"):
        done = in_process("summarize", wrong, "-o", folder / "never")
        assert (done.returncode, wrong in done.stderr) == (2, True)


def test_a_long_listing_and_a_failing_download(bucket, tmp_path, empty, monkeypatch):
    monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "7")
    files = {f"{n}.json": json.dumps(document(f"a used e{n % 9}")) for n in range(30)}
    url, get, failed = bucket(write(tmp_path / "many", files)), S3FileSystem._get_file, []

    async def fails_once(self, key, *arguments, **options):
        if not failed:
            failed.append(key)
            raise ConnectionResetError
        return await get(self, key, *arguments, **options)

    monkeypatch.setattr(S3FileSystem, "_get_file", fails_once)
    assert (len(empty.add(url).added), len(failed)) == (30, 1)
    name = url.split("/")[2]
    assert boto3.client("s3").list_objects_v2(Bucket=name)["IsTruncated"]
