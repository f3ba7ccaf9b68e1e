"""DVC's `dvc.lock`, with `dvc.yaml`, the listings of directories, and the metrics.

`lock` reads those files, `states` finds them on disk and in git, and `stages` says what they mean.
"""

from sgprov.ingest.engines.dvc import lock, stages, states
from sgprov.ingest.engines.protocol import Engine, RecordReader

ENGINE = Engine(
    record=RecordReader(
        marks=(lock.LOCK,),
        gather=states.gather,
        derive=stages.derive,
        identify=states.identify,
        compare=states.compare,
        own=lambda tree: [".dvc"] if tree.names(".dvc") else [],
        hidden=(".dvc",),
        asked_for=r"\.dvc/cache/.*\.dir\Z|[^/]*\.ya?ml\Z",
        # The rest is copies of data, and settings that may hold passwords.
        kept=r"\.dvc/(?:cache/(?:runs/.*)?)?\Z|dvc\.(?:lock|yaml)\Z",
    )
)
