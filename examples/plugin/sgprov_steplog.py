"""Read `steplog`, a made-up format with one event on each line. `logs/` has two such files."""

from sgprov.engine import Engine, InputError, RunBuilder

FIELDS = {"run": 3, "param": 2, "step": 4, "in": 2, "out": 2, "end": 2}
OUTCOMES = {"done": "ok", "error": "failed"}


def read(text: str, run: RunBuilder) -> None:
    first, *lines = text.splitlines()
    if first != "#steplog 1":
        raise InputError(f"has {first!r}; only version 1 is read", line=1)
    about, parameters, step = {}, [], None
    for number, line in enumerate(lines, 2):
        if not line.strip():
            continue
        word, *fields = line.split("\t")
        if FIELDS.get(word) != len(fields) or (word in ("in", "out") and step is None):
            raise InputError(f"cannot make sense of {line!r}", line=number)
        if word == "run":
            about = {"id": fields[0], "workflow": fields[1], "start": fields[2]}
        elif word == "param":
            name, value = fields
            parameters.append(run.parameter(name, int(value) if value.isdecimal() else value))
        elif word == "step":
            name, start, end, status = fields
            step = run.step(name, start=start, end=end, outcome=OUTCOMES.get(status, "unknown"))
            for parameter in parameters:
                run.read(step, parameter)
        elif word == "in":
            path, digest = fields
            run.read(step, run.file(path, hash=digest, is_input=path.startswith("data/")))
        elif word == "out":
            path, digest = fields
            run.write(step, run.file(path, hash=digest))
        else:  # only this line shows that the run has ended
            about |= {"end": fields[0], "outcome": OUTCOMES.get(fields[1], "unknown")}
    run.describe(**about)


ENGINE = Engine(recognizes=lambda head: head.startswith("#steplog "), read=read)
