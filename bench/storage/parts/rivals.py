"""Beside SnapRAID and par2."""

import os
from pathlib import Path

from harness import (DISKS, GIB, chill, new_pool, race, random_file, remove, run, speeds, table,
                     weft)


def tmpfs():
    random_file("source", GIB)
    for quarter in range(4):
        random_file(f"quarter{quarter}", GIB // 4)

    def snapraid():
        remove("raid")
        for disk in DISKS:
            os.makedirs(f"raid/{disk}")
        lines = ["parity raid/d4/parity", "2-parity raid/d5/parity"]
        lines += [f"content raid/{disk}/content" for disk in DISKS[3:]]
        lines += [f"data {disk} raid/{disk}" for disk in DISKS[:4]]
        Path("raid.conf").write_text("\n".join(lines) + "\n")
        seconds = sum(run("cp", f"quarter{i}", f"raid/d{i}/file") for i in range(4))
        return seconds + run("snapraid", "-c", "raid.conf", "--test-skip-device", "--test-skip-self",
                             "sync")

    table("1 GiB on tmpfs", "weft, GB/s", "cp and SnapRAID, GB/s", "Ratio")
    speeds("put at 4+2", GIB,
           *race(lambda: weft("put", new_pool(), "source", memory="put, tmpfs"), snapraid))


def loose(where):
    random_file("source", GIB)

    def split():
        remove("shards")
        chill()
        return weft("split", "source", "-k", 4, "-m", 2, "shards", memory="split")

    def join():
        remove("copy")
        chill()
        return weft("join", *sorted(Path("shards").iterdir())[2:], "-o", "copy", memory="join")

    def create():
        remove("par")
        os.mkdir("par")
        for i in range(4):
            run("dd", "if=source", f"of=par/part{i}", "bs=1M", "count=256", f"skip={256 * i}")
        chill()
        return run("par2", "create", f"-s{GIB // 4}", "-c2", "par/set.par2",
                   *(f"par/part{i}" for i in range(4))) + run("sync")

    def repair():
        remove("par/part0", "par/part1")
        chill()
        return run("par2", "repair", "par/set.par2") + run("sync")

    table(f"1 GiB at 4+2, {where}", "weft, GB/s", "par2, GB/s", "Ratio")
    speeds("split", GIB, *race(split, create, rounds=3))
    if where == "on disk":  # par2 takes minutes over it.
        speeds("join without 2 data shards", GIB, *race(join, repair, rounds=3))
        run("cmp", "source", "copy")


PROGRAMS = ["snapraid", "par2"]
PARTS = {"tmpfs": tmpfs, "split": lambda: loose("on disk"),
         "split-tmpfs": lambda: loose("on tmpfs")}
