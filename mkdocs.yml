site_name: sgprov
docs_dir: .
site_dir: ../sgprov-site
strict: true
exclude_docs: |
  *
  !/*.md
  !/docs/*.md
  !/docs/*.png
  !/examples/README.md
  !/examples/plugin/sgprov_steplog.py
  !/assets/**
  !/css/**
  !/img/**
  !/js/**
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme: {name: readthedocs, highlightjs: false}
markdown_extensions: [pymdownx.highlight, pymdownx.superfences]
plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/fence_examples.py]
            inherited_members: true
            show_root_heading: true
            show_source: false
            show_bases: false
            show_if_no_docstring: true
            separate_signature: true
            filters: ["!^_"]
nav:
  - README.md
  - docs/tutorial.md
  - Asking:
      - docs/files.md
      - docs/lineage.md
      - docs/report.md
      - docs/recipes.md
      - docs/contracts.md
  - Engines:
      - docs/engines.md
      - docs/snakemake.md
      - docs/nextflow.md
      - docs/dvc.md
      - docs/dbt.md
      - docs/cromwell.md
      - docs/live.md
      - docs/recording.md
      - docs/formats.md
      - docs/plugins.md
  - Keeping:
      - docs/archives.md
      - docs/file-format.md
  - Reference:
      - docs/commands.md
      - docs/library.md
      - docs/reference.md
      - docs/performance.md
      - examples/README.md
      - CHANGELOG.md
  - Joining in:
      - CONTRIBUTING.md
      - docs/architecture.md
