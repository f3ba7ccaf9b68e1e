"""Clocks, processes and Markdown tables."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

SGPROV = str(Path(sys.executable).with_name("sgprov"))
TABLES = {}  # all that have been printed, by their titles: the headings, and then the rows
_METER = """import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def median_seconds(work, budget=0.25):
    """Warm up, then repeat for about `budget` seconds. Very slow work is timed just once more."""
    started = time.perf_counter()
    answer = work()
    least = 1 if time.perf_counter() - started > 3 else 3
    times = []
    while len(times) < least or (sum(times) < budget and len(times) < 2000):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), answer


def process(*command):
    """Run a command, and return its seconds."""
    started = time.perf_counter()
    subprocess.run(list(map(str, command)), capture_output=True, check=True)
    return time.perf_counter() - started


def process_and_memory(*command):
    """Also return the peak bytes of its largest process.

    A child starts with the peak of its parent, so a small process stands between.
    """
    done = subprocess.run(
        [sys.executable, "-c", _METER, *map(str, command)], capture_output=True, check=True
    )
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def in_turns(commands, rounds, before=lambda: None):
    """Time commands in turns, so that a busy moment hits them all; return their medians."""
    times = [[] for _ in commands]
    for _ in range(rounds):
        before()
        for own, command in zip(times, commands, strict=True):
            own.append(process(*command))
    return list(map(statistics.median, times))


def figure(value):
    return (
        f"{value:,.0f}"
        if value >= 100
        else f"{value:.1f}"
        if value >= 10
        else f"{value:.2g}"
        if value < 1
        else f"{value:.2f}"
    )


def _line(cells):
    return f"| {' | '.join(cell if isinstance(cell, str) else figure(cell) for cell in cells)} |"


def as_markdown(headings, *rows):
    rule = f"|---|{'--:|' * (len(headings) - 1)}"
    return "\n".join([_line(headings), rule, *map(_line, rows)])


def print_table(title, headings, rows):
    """Print each row as soon as it has been measured."""
    print(f"\n### {title}\n\n{as_markdown(headings)}")
    TABLES[title] = [headings]
    for row in rows:
        TABLES[title].append(row)
        print(_line(row), flush=True)


def print_start_ups(title, commands, rounds):
    """The first command is the start-up that the others are measured in."""
    times = in_turns(list(commands.values()), rounds)
    rows = [(name, own, own / times[0]) for name, own in zip(commands, times, strict=True)]
    print_table(title, ("Command", "Seconds", "Start-ups"), rows)
