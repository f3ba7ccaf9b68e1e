"""One home for each engine: all that sgprov knows of it is in the module or package of its name.

A home declares an `Engine`, which `protocol` explains, and has one line in `registry`. No other
code names an engine. This would be a whole reader, for an engine that leaves `steps.json`:

    import msgspec

    from sgprov.ingest.engines.protocol import Engine, Gathered, RecordReader
    from sgprov.ingest.engines.toolkit import loaded
    from sgprov.model.kinds import Outcome
    from sgprov.model.parts import Data, Step

    class Job(msgspec.Struct):
        name: str
        has_succeeded: bool
        reads: list[str]
        writes: list[str]

    def gather(tree, history):
        yield Gathered("latest", ["steps.json"])

    def derive(record, builder):
        for job in loaded(record.files["steps.json"], "steps.json", list[Job]):
            outcome = Outcome.OK if job.has_succeeded else Outcome.FAILED
            step = builder.step(job.name, Step(name=job.name, outcome=outcome))
            for path in job.reads:
                builder.read(step, builder.file(path, path, Data(is_input=path.startswith("raw/"))))
            for path in job.writes:
                builder.write(step, builder.file(path, path))

    ENGINE = Engine(record=RecordReader(marks=("steps.json",), gather=gather, derive=derive))

`toolkit` has what several readers share, and `records` turns a record into a run and back.
"""
