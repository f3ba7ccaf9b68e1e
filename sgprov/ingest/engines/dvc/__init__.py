"""DVC's locks and `.dvc` files, with each `dvc.yaml`, the listings of directories, and the metrics.

`lock` and `pipeline` read those files, and `project` puts them together. `states` finds the states
on disk and in the `repository`, `snapshots` reads one with the help of the `cache` and of what was
`frozen`, and `stages` says what it means.
"""

from sgprov.ingest.engines.dvc import folders, lock, stages, states
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(lock.LOCK, lock.TRACKED),
        top=lock.TRACKED,
        gather=states.gather,
        derive=stages.derive,
        identify=states.identify,
        compare=states.compare,
        own=lambda tree: [".dvc"] if tree.names(".dvc") else [],
        hidden=(".dvc",),
        asked_for=r"\.dvc/cache/.*\.dir\Z|[^/]*\.(?:ya?ml|dvc)\Z|\.dvc/config\Z",
        # The rest is copies of data, and settings that may hold passwords.
        kept=r"\.dvc/(?:cache/(?:runs/.*)?)?\Z|dvc\.(?:lock|yaml)\Z|[^/]+\.dvc\Z",
    ),
    folder_has=folders.folder_has,
)
