"""Draw the actions of a walk, do them, and shrink those that end in a wrong answer."""

import random
import tempfile
from pathlib import Path

from tests.walks.with_dbt import DbtWalk
from tests.walks.with_dvc import DvcWalk
from tests.walks.with_snakemake import SnakemakeWalk

WALKS = {"snakemake": SnakemakeWalk, "dvc": DvcWalk, "dbt": DbtWalk}


def actions_of(engine, seed, length=8):
    """Each action has a seed of its own, so that it does the same when others are left out.

    A walk with an even seed hides nothing from the engine.
    """
    chance, kind = random.Random(f"{engine} {seed}"), WALKS[engine]
    names = [*kind.OPEN, *(kind.HIDDEN * 2 if seed % 2 else ())]
    return [(chance.choice(names), chance.getrandbits(32)) for _ in range(length)]


def walked(engine, seed, actions, keep=None):
    """Return the judge of a walk. Its files go to the folder `keep`, if one is given."""
    with tempfile.TemporaryDirectory(prefix="walk-") as scratch:
        (folder := Path(keep or scratch).resolve()).mkdir(parents=True, exist_ok=True)
        walk = WALKS[engine](folder, random.Random(seed))
        try:
            for name, own in actions:
                getattr(walk, name)(random.Random(own))
            walk.finish()
        finally:
            walk.summary.close()
    return walk.judge


def shrunk(actions, fails):
    """Leave out each action that the failure does not need.

    >>> shrunk(list("abcdef"), lambda some: {"b", "e"} <= set(some))
    ['b', 'e']
    """
    for place in reversed(range(len(actions))):
        if fails(fewer := actions[:place] + actions[place + 1 :]):
            actions = fewer
    return actions
