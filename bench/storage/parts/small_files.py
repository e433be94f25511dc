"""Trees of many small files."""

import os
from pathlib import Path

from harness import (DISKS, chill, new_pool, options, race, random_file, rebuild_two, remove, row,
                     run, table, weft)


def small_tree(top, count):
    """Files of 1 KiB, 1,000 to a directory."""
    for i in range(count):
        if i % 1000 == 0:
            os.makedirs(f"{top}/{i // 1000:04}")
        Path(f"{top}/{i // 1000:04}/file{i % 1000:03}").write_bytes(os.urandom(1024))


def small():
    count = 100_000
    small_tree("tree", count)
    random_file("source", count * 1024)

    def put():
        pool = new_pool()
        chill()
        return weft("put", pool, "tree", memory="put, 100,000 files")

    def put_earlier():
        remove("earlier")
        os.mkdir("earlier")
        run(options.earlier, "init", "earlier/pool", "-k", 4, "-m", 2,
            *(f"earlier/{disk}" for disk in DISKS))
        chill()
        run(options.earlier, "--version")
        return run(options.earlier, "put", "earlier/pool", "tree")

    def copy():
        remove("copy")
        chill()
        return run("cp", "-a", "tree", "copy") + run("sync")

    def get():
        remove("copy")
        chill()
        return weft("get", "pool/pool", "tree", "copy", memory="get, 100,000 files")

    ours, theirs, back = race(put, copy, get, rounds=3)
    files = [path for path in Path("pool").rglob("*")]
    used = sum(path.stat().st_blocks * 512 for path in files)
    weft("put", new_pool("single"), "source")
    many, one = race(lambda: rebuild_two("pool", "rebuild, 100,000 files"),
                     lambda: rebuild_two("single", None), rounds=15)
    table("100,000 files of 1 KiB", "weft", "Baseline", "Ratio")
    row("put, beside `cp -a` and `sync`", f"{ours:.2f} s", f"{theirs:.2f} s",
        f"{theirs / ours:.2f}x the speed")
    if options.earlier:
        now, then = race(put, put_earlier)
        row("put, beside the earlier weft", f"{now:.2f} s", f"{then:.2f} s",
            f"{then / now:.2f}x the speed")
    row("get, beside `cp -a` and `sync`", f"{back:.2f} s", f"{theirs:.2f} s",
        f"{theirs / back:.2f}x the speed")
    row("rebuild of 2 disks, beside one file of that size", f"{many * 1e3:.0f} ms",
        f"{one * 1e3:.0f} ms", f"{one / many:.2f}x the speed")
    row("space with the catalog, beside the data", f"{used / 1e6:.1f} MB",
        f"{count * 1024 / 1e6:.1f} MB", f"{used / (count * 1024):.2f}x")
    row("files on a disk", str(sum(path.is_file() for path in files) // 6), "", "")


def many():
    small_tree("tree", 100_000)
    pools = [new_pool(name) for name in ("few", "lots", "aged")]
    weft("put", pools[0], "tree/0000", "tree/0/0000")
    for pool in pools[1:]:
        for tenth in range(10):
            weft("put", pool, "tree", f"tree/{tenth}", memory="put, 1,000,000 files")
    for i in range(2000):
        weft("put", pools[2], "tree/0000/file000", f"single/{i}")
    commands = {
        "get of one file": lambda pool: weft("get", pool, "tree/0/0000/file500", "copy", "--force"),
        "status": lambda pool: weft("status", pool),
        "put of one file": lambda pool: weft("put", pool, "tree/0000/file001", "extra"),
    }
    table("Milliseconds", "1,000 files", "1,000,000 files", "and 2,000 separate puts")
    for cache, prepare in (("cold", chill), ("warm", lambda: None)):
        for name, command in commands.items():
            times = race(*(lambda pool=pool: prepare() or command(pool) for pool in pools), rounds=15)
            row(f"{name}, {cache}", f"{times[0] * 1e3:.1f}",
                *(f"{t * 1e3:.1f} ({t / times[0]:.2f}x)" for t in times[1:]))


PARTS = {"small": small, "million": many}
