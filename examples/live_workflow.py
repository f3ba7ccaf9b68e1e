"""A small workflow that records itself. Any process can ask about it while it runs.

Usage: python examples/live_workflow.py live.sgprov
"""

import sys
from collections import Counter
from pathlib import Path

import sgprov


def main(summary: Path) -> None:
    text, words, counts = (summary.with_suffix(end) for end in (".txt", ".words", ".counts"))
    text.write_text("to be or not to be")
    with sgprov.record(summary, workflow="count-words", parameters={"top": 3}) as run:

        @run.step("split", inputs=[text], outputs=[words])
        def split() -> None:
            words.write_text("\n".join(text.read_text().split()))

        split()
        with sgprov.open(summary) as live:
            print(f"after one step, the run is {live.show(run.name).outcome}")

        with run.step("count", inputs=[words], outputs=[counts]) as step:
            found = Counter(words.read_text().split())
            counts.write_text("".join(f"{n} {word}\n" for word, n in found.most_common(3)))
            step.metric("distinct", len(found))

    with sgprov.open(summary) as done:
        print(f"in the end it is {done.show(run.name).outcome}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
