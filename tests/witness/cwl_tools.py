"""The kinds of value in a witness workflow, and the CWL tools that read and make them."""

import sys

FILES = {"type": "array", "items": "File"}
TYPES = {
    "file": {"type": "File"},
    "flag": {"type": "File"},  # equal in content to other flags, and perhaps in name
    "maybe": {"type": ["null", "File"]},
    "indexed": {"type": "File", "secondaryFiles": [".idx"]},
    "files": {"type": FILES},
    "nested": {"type": {"type": "array", "items": FILES}},
    "directory": {"type": "Directory"},
    "listed": {"type": "Directory"},  # comes with its listing, which `valueFrom` cannot load
    "record": {"type": {"type": "record", "fields": {"a": "File", "b": "File"}}},
    "int": {"type": "int"},
    "string": {"type": "string"},
    "boolean": {"type": "boolean"},
}
DEEP = {"loadListing": "deep_listing"}
LEAVES = """function leaves(x) {
  if (x.class == 'File') return [x];
  return [].concat.apply([], x.listing.map(leaves)).sort(
    function (a, b) { return a.basename < b.basename ? -1 : 1; });
}"""
JAVASCRIPT = {"InlineJavascriptRequirement": {"expressionLib": [LEAVES]}}
# The kind read, the kind made, and how. `n` is an int parameter.
EXPRESSIONS = {
    "pick_item": ("files", "file", "x[n % x.length]"),
    "pick_listed": ("directory", "file", "leaves(x)[n % leaves(x).length]"),
    "pick_field": ("record", "file", "n % 2 ? x.a : x.b"),
    "rotate": ("files", "files", "x.slice(n % x.length).concat(x.slice(0, n % x.length))"),
    "flatten": ("nested", "files", "[].concat.apply([], n % 2 ? x : x.slice().reverse())"),
    "count": ("string", "int", "x.length + n"),
    "spell": ("int", "string", "'w' + (x + n)"),
}


def command(program, reads, makes, shape):
    """Return a tool that reads all of its inputs `x0`, `x1`, ..., whose kinds are `reads`."""
    inputs = {"tag": {"type": "string", "inputBinding": {"position": 0}}}
    for place, kind in enumerate(reads):
        inputs[f"x{place}"] = _input(kind, {"position": place + 1})
    return {
        "class": "CommandLineTool",
        "baseCommand": [sys.executable, "-IS", str(program), shape],
        "inputs": inputs,
        "outputs": {"out": _output(makes)},
    }


def expression(name):
    """Return one of the `EXPRESSIONS` as a tool."""
    reads, makes, body = EXPRESSIONS[name]
    return {
        "class": "ExpressionTool",
        "requirements": JAVASCRIPT,
        "inputs": {"x": TYPES[reads] | (DEEP if reads == "directory" else {}), "n": "int"},
        "outputs": {"out": TYPES[makes]},
        "expression": f"${{ var x = inputs.x, n = inputs.n; return {{out: {body}}}; }}",
    }


def _input(kind, binding):
    if kind == "record":
        return _record(lambda field: {"inputBinding": binding})
    if prefix := {"indexed": "+", "int": "=", "string": "="}.get(kind):
        binding = binding | {"prefix": prefix, "separate": False}
    return TYPES[kind] | {"inputBinding": binding}


def _output(kind):
    if kind == "record":
        return _record(lambda field: {"outputBinding": {"glob": f"*_{field}.txt"}})
    glob = {"flag": "*.flag", "directory": "*.d", "listed": "*.d"}.get(kind, "*.txt")
    return TYPES[kind] | {"outputBinding": {"glob": glob} | (DEEP if kind == "listed" else {})}


def _record(binding):
    fields = {field: {"type": "File"} | binding(field) for field in "ab"}
    return {"type": {"type": "record", "fields": fields}}
