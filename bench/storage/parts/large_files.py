"""Large files beside fio, and the widest code."""

import json
import os
import subprocess

from harness import (DISKS, GIB, chill, new_pool, race, random_file, rebuild_two, remove, run,
                     speeds, table, weft)


def fio(reads, writes):
    """Reads and writes these (path, bytes) at once. Its start-up and allocation are not counted."""
    jobs = []
    for mode, files in (("read", reads), ("write", writes)):
        for path, size in files:
            if mode == "write":
                remove(path)
            jobs += [f"--name={mode}", f"--rw={mode}", f"--filename={path}", f"--size={size}"]
    chill()
    # With its buffers on huge pages, as weft's are, its requests are not split up.
    result = subprocess.run(
        ["fio", "--ioengine=io_uring", "--direct=1", "--iodepth=32", "--bs=1M", "--end_fsync=1",
         "--thread", "--output-format=json", *jobs], capture_output=True, check=True,
        env=os.environ | {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"})
    report = json.loads(result.stdout)
    return max(job[mode]["runtime"] for job in report["jobs"] for mode in ("read", "write")) / 1000


def large(gib):
    size = gib * GIB
    random_file("source", size)
    for disk in DISKS:
        os.makedirs(f"raw/{disk}")
    shards = [(f"raw/{disk}/shard", size // 4) for disk in DISKS]
    label = f"{gib} GiB"

    def put():
        pool = new_pool()
        chill()
        return weft("put", pool, "source", memory=f"put, {label}")

    def get(hidden, name):
        remove("copy")
        for disk in hidden:
            os.rename(f"pool/{disk}", f"pool/{disk}.away")
        chill()
        seconds = weft("get", "pool/pool", "source", "copy", memory=f"{name}, {label}")
        for disk in hidden:
            os.rename(f"pool/{disk}.away", f"pool/{disk}")
        return seconds

    def scrub():
        chill()
        return weft("scrub", "pool/pool", memory=f"scrub, {label}")

    def raw_get():
        return fio(shards[:4], [("copy", size)])

    table(f"{label} at 4+2", "weft, GB/s", "fio, GB/s", "Ratio")
    speeds("put", size, *race(put, lambda: fio([("source", size)], shards)))
    speeds("get", size, *race(lambda: get([], "get"), raw_get))
    speeds("degraded get", size, *race(lambda: get(DISKS[:2], "degraded get"), raw_get))
    speeds("scrub", size, *race(scrub, lambda: fio(shards, [])))
    speeds("rebuild of 2 disks", size, *race(lambda: rebuild_two("pool", f"rebuild, {label}"),
                                             lambda: fio(shards[2:], shards[:2])))
    get(DISKS[2:4], "degraded get")
    run("cmp", "source", "copy")


def wide():
    random_file("source", GIB)
    pool = new_pool(k=200, m=56)
    weft("put", pool, "source", memory="put, 200+56")
    weft("scrub", pool, memory="scrub, 200+56")
    lost = [f"pool/d{i}" for i in range(56)]
    remove(*lost)
    weft("get", pool, "source", "copy", memory="degraded get, 200+56")
    run("cmp", "source", "copy")
    weft("rebuild", pool, *(w for d in lost for w in ("--replace", d, d)), memory="rebuild, 200+56")


PROGRAMS = ["fio"]
PARTS = {"1g": lambda: large(1), "2g": lambda: large(2), "10g": lambda: large(10), "wide": wide}
