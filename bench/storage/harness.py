"""What the parts of the report share: running, timing and printing."""

import argparse
import os
import statistics
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

GIB = 1 << 30
DISKS = [f"d{i}" for i in range(6)]
options = argparse.Namespace()  # The command line.
peak_kib = {}


def run(*command):
    """Gives the seconds that a command took."""
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, check=False)
    if done.returncode != 0:
        raise SystemExit(f"{command} failed: {done.stderr.decode(errors='replace')}")
    return time.perf_counter() - start


def weft(*words, memory=None):
    """With `memory`, keeps the highest resident size under that name."""
    if memory is None:
        return run(options.weft, *words)
    seconds = run("/usr/bin/time", "-f", "%M", "-o", "peak", options.weft, *words)
    peak_kib[memory] = max(peak_kib.get(memory, 0), int(Path("peak").read_text()))
    return seconds


@contextmanager
def mounted(pool="pool", folder="m"):
    os.makedirs(folder, exist_ok=True)
    weft("mount", pool, folder, "--writable")
    try:
        yield
    finally:
        weft("unmount", folder)


def remove(*paths):
    run("rm", "-rf", *paths)


def chill():
    """Empties the page cache of all but the programs themselves."""
    os.sync()
    Path("/proc/sys/vm/drop_caches").write_text("3")
    for program in (options.weft, "bash", "cat", "cp", "sync", "/usr/bin/time"):
        run(program, "--version")


def race(*contestants, rounds=None):
    """Each contestant prepares, and gives the seconds it took. They take turns to go first."""
    seconds = [[] for _ in contestants]
    for turn in range(rounds or options.rounds):
        for i in sorted(range(len(contestants)), reverse=turn % 2 == 1):
            seconds[i].append(contestants[i]())
    return [statistics.median(times) for times in seconds]


def table(*heads):
    print("\n| " + " | ".join(heads) + " |\n|" + " --- |" * len(heads), flush=True)


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def speeds(name, size, ours, theirs):
    row(name, f"{size / ours / 1e9:.2f}", f"{size / theirs / 1e9:.2f}", f"{theirs / ours:.2f}x")


def random_file(path, size):
    piece = os.urandom(64 << 20)
    with open(path, "wb") as file:
        for offset in range(0, size, len(piece)):
            file.write(piece[: size - offset])


def new_pool(name="pool", k=4, m=2):
    remove(name)
    os.mkdir(name)
    weft("init", f"{name}/pool", "-k", k, "-m", m, *(f"{name}/d{i}" for i in range(k + m)))
    return f"{name}/pool"


def rebuild_two(name, memory):
    lost = [f"{name}/{disk}" for disk in DISKS[:2]]
    remove(*lost)
    chill()
    return weft("rebuild", f"{name}/pool", *(w for d in lost for w in ("--replace", d, d)),
                memory=memory)
