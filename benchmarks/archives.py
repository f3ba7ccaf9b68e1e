"""`summarize --archive`, against `tar | xz -9` of the same files and against a plain summary."""

import io
import lzma
import shutil
import tarfile

from benchmarks.timing import SGPROV, in_turns, print_table

OTHERS = ("witness-cwltool", "witness-airflow", "witness-dbt-artifacts", "cwlprov", "taverna")


def tar_of(folder, pattern):
    """Return a tar with no times and no owners, which is the smallest that it can be."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.GNU_FORMAT) as archive:
        for file in (each for each in sorted(folder.rglob(pattern)) if each.is_file()):
            entry = tarfile.TarInfo(str(file.relative_to(folder)))
            entry.size = file.stat().st_size
            archive.addfile(entry, io.BytesIO(file.read_bytes()))
    return buffer.getbuffer()


def archives(scratch, corpus):
    plain, kept = scratch / "plain.sgprov", scratch / "kept.sgprov"

    def forget():
        plain.unlink(missing_ok=True)
        kept.unlink(missing_ok=True)

    def row(name, folder):
        summarize = (SGPROV, "summarize", folder, "-o")
        times = in_turns([(*summarize, plain), (*summarize, kept, "--archive")], 5, forget)
        xz, size = len(lzma.compress(tar_of(folder, "*"), preset=9)), kept.stat().st_size
        return name, size / 1e6, size / xz, (size - plain.stat().st_size) / xz, times[1] / times[0]

    others = shutil.ignore_patterns("*.txt", "*.jsonld", "*.nt", "*.provn", "*.ttl", "*.xml")
    documents = shutil.copytree(corpus / "cwl-sweep", scratch / "json", ignore=others)
    folders = {"cwl-sweep, PROV-JSON alone": documents}
    folders |= {name: corpus / name for name in ("cwl-sweep", "hpc-traces", *OTHERS)}
    headings = ("Files", "Archive, MB", "/ xz", "Less the plain summary, / xz", "Time / plain")
    print_table("Archives", headings, (row(*pair) for pair in folders.items()))
