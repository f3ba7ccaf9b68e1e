"""Run real engines, with their telemetry off."""

import os
import shutil
import subprocess

import pytest

QUIET = {"DVC_NO_ANALYTICS": "1", "DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false"}
IDENTITY = {
    f"GIT_{who}_{what}": text
    for who in ("AUTHOR", "COMMITTER")
    for what, text in (("NAME", "test"), ("EMAIL", "test@example.org"))
}


def needs(command):
    return pytest.mark.skipif(shutil.which(command) is None, reason=f"{command} is not installed")


def call(folder, *command, fails=False, **environment):
    environment = os.environ | QUIET | IDENTITY | environment
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert bool(done.returncode) == fails, done.stdout + done.stderr
    return done


def write(folder, files):
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return folder


SNAKEMAKE = {
    "a.txt": "a\n",
    "b.txt": "b\n",
    "Snakefile": """
rule all:
    input: "all.txt"
rule copy:
    input: "{sample}.txt"
    output: "out/{sample}.cut"
    params: mode=config.get("mode", "fast"), size=3
    shell: "cat {input} > {output}; ! grep -q bad {input}"
rule join:
    input: expand("out/{sample}.cut", sample=["a", "b"])
    output: "all.txt"
    shell: "cat {input} > {output}"
""",
}
DBT = {
    "dbt_project.yml": "name: shop\nprofile: shop\nmodels: {+materialized: table}\n",
    "profiles.yml": "shop: {target: dev, outputs: {dev: {type: duckdb, path: shop.duckdb}}}\n",
    "seeds/prices.csv": "price\n1\n2\n",
    "models/base.sql": "select price from {{ ref('prices') }} limit {{ var('most', 5) }}",
    "models/seen.sql": "{{ config(materialized='view') }} select * from {{ ref('base') }}",
    "models/part.sql": "{{ config(materialized='ephemeral') }} select * from {{ ref('seen') }}",
    "models/total.sql": "select sum(price) as total from {{ ref('part') }}",
}
