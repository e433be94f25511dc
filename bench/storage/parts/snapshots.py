"""What snapshots cost: making one, and living with a thousand."""

import itertools
import os
import random
import shutil
from pathlib import Path

from harness import new_pool, race, remove, row, table, weft

ROUNDS = 31


def write_files(folder, numbers, size):
    for number in numbers:
        path = Path(f"{folder}/{number // 1000}/{number}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(os.urandom(size))


def compare(name, ours, baseline, limit):
    row(name, f"{ours * 1e3:.1f} ms", f"{baseline * 1e3:.1f} ms", f"{ours / baseline:.2f}x", limit)


def creating():
    names = itertools.count()
    write_files("thousand", range(1000), 1)
    pool = new_pool()
    stored = 0
    for copies in (1, 1000):
        for stored in range(stored, copies):
            weft("put", pool, "thousand", f"tree/{stored}")
        stored = copies
        compare(f"Creating one among {copies * 1000:,} files, against a one-file put",
                *race(lambda: weft("snapshot", "create", pool, next(names)),
                      lambda: weft("put", pool, "one"), rounds=ROUNDS), "2x")


def thousand_rounds():
    """Two pools go through the same changes, and one of them takes a snapshot after each."""
    pools = [new_pool("with"), new_pool("without")]
    write_files("tree", range(100_000), 100)
    for pool in pools:
        weft("put", pool, "tree")
    dice = random.Random(1)
    for _ in range(1000):
        weft("snapshot", "create", pools[0])
        shutil.rmtree("tree")
        write_files("tree", dice.sample(range(100_000), 100), 100)
        for pool in pools:
            weft("put", pool, "tree")
    return pools


def a_thousand():
    pools = thousand_rounds()
    works = {"put": ("put", "one"), "get": ("get", "tree/50/50000", "-"), "status": ("status",)}
    for name, (command, *words) in works.items():
        compare(f"{name} with 1,000 snapshots, against none",
                *race(*(lambda pool=pool: weft(command, pool, *words) for pool in pools),
                      rounds=ROUNDS), "2x")
    ours, baseline = (sum(path.stat().st_blocks * 512 for path in Path(name, "d0/tables").iterdir())
                      for name in ("with", "without"))
    row("The catalog with 1,000 snapshots, against none", f"{ours / 2**20:.1f} MiB",
        f"{baseline / 2**20:.1f} MiB", f"{ours / baseline:.2f}x", "10x")


def snapshots():
    table("Snapshots", "Measured", "Baseline", "Ratio", "Target")
    Path("one").write_text("one\n")
    creating()
    remove("pool")
    a_thousand()


PARTS = {"snapshots-tmpfs": snapshots}
