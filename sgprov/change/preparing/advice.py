"""Notice when another key would merge more, or when documents of one run were taken for runs."""

from __future__ import annotations

import shlex
from collections import Counter
from fnmatch import fnmatchcase

from sgprov.compress.runset import RunSet
from sgprov.ingest.engines import registry
from sgprov.model.vocabulary import ALL_TYPES
from sgprov.reconstruct.rebuild import rebuild_block
from sgprov.store.packing.packed import Packed
from sgprov.store.packing.unpack import view
from sgprov.summarize.block import named_graph
from sgprov.summarize.naming.keys import DEFAULT, KeyRules, attributes_of

_LITTLE = 0.6  # supernodes for each node
_SAMPLE_ROWS = 20_000


def folder_advice(packed: Packed) -> str | None:
    names = view(packed).names()[:200]
    for pattern in filter(None, (profile.run_folder for profile in registry.profiles())):
        if any(fnmatchcase(part, pattern + "[0-9]*") for n in names for part in n.split("/")[:-1]):
            flag = f"--run-dirs '**/{pattern}*'"
            return (
                f"each file became a run; if each {pattern}* folder is one, start anew with {flag}"
            )
    return None


def key_advice(packed: Packed, keys: KeyRules) -> str | None:
    """Judge by one block, and try other keys on a sample of its runs."""
    if packed.run_count < 2 or len(packed.supernodes) * 20 < packed.rows:
        return None
    block = view(packed)
    nodes = sum(len(block.pool[number]) for _, number in block.elements().members)
    if len(packed.supernodes) <= _LITTLE * nodes:
        return None
    size = min(max(_SAMPLE_ROWS * packed.run_count // packed.rows, 2), 50)
    sample = list(rebuild_block(block, RunSet(block.numbers[:size])))
    found = [node for run in sample for node in named_graph(run, KeyRules())[0].nodes]
    common = Counter(name for node in found for name in {name for name, _ in attributes_of(node)})
    times = ALL_TYPES["activity"].arguments
    rules = [
        DEFAULT,
        "label",
        "type",
        "id",
        *(n for n, _ in common.most_common(8) if n not in times),
    ]
    defaults = [(node.key, node.name) for node in found]
    sizes = {}
    for candidate in (keys, *(KeyRules.parse([rule]) for rule in rules if "=" not in rule)):
        for node, default in zip(found, defaults, strict=True):
            node.key, node.name = default
        candidate.apply(found)
        sizes[candidate] = len({(node.kind, node.key) for node in found})
    better = [
        each for each in sorted(sizes, key=sizes.__getitem__) if sizes[each] < 0.8 * sizes[keys]
    ]
    opening = f"little merged: {nodes:,} nodes gave {len(packed.supernodes):,} supernodes"
    if not better:
        return f"{opening}, and no other key would merge many more"
    offers = [f"--key {shlex.quote(each.texts()[0])} gives {sizes[each]:,}" for each in better[:2]]
    return f"{opening}. In a new summary, for the first {len(sample)} runs, {' and '.join(offers)}"
