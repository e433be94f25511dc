"""Replication and diff, beside a pipe from get to put, and rsync between two mounts."""

import json
import os
import random
import statistics
from pathlib import Path

from harness import GIB, chill, mounted, new_pool, options, peak_kib, race, random_file, remove, row, run, table, weft
from parts.writable_mount import shell

FILES, FOLDERS, CHANGED = 1_000_000, 1000, 100


def replicate(source, replica, name):
    """As two processes, of which the larger gives the memory. Gives the seconds, and the bytes sent."""
    seconds = shell(f"/usr/bin/time -f %M -o peak {options.weft} replicate {source} {replica} --json "
                    f"--via env --remote-program {options.weft} >report")
    peak_kib[name] = max(peak_kib.get(name, 0), int(Path("peak").read_text()))
    with open("report") as file:
        return seconds, json.load(file)["sent_bytes"]


def first_copy():
    size = 2 * GIB
    random_file("data", size)
    source = new_pool("source")
    weft("put", source, "data")
    weft("snapshot", "create", source)
    remove("data")

    def into_new_pool(copy):
        replica = new_pool("replica")
        chill()
        return copy(replica)

    here, apart, piped = race(
        lambda: into_new_pool(lambda replica: weft("replicate", source, replica)),
        lambda: into_new_pool(lambda replica: replicate(source, replica, "replicate, 2 GiB")[0]),
        lambda: into_new_pool(lambda replica: shell(f"{options.weft} get {source} data - | {options.weft} put {replica} - data")))
    table("The first copy of 2 GiB", "GB/s", "`get` piped into `put`", "Ratio")
    for name, seconds in ("In one process", here), ("Through `--via`", apart):
        row(name, f"{size / seconds / 1e9:.2f}", f"{size / piped / 1e9:.2f}", f"{piped / seconds:.2f}x")


def small_changes():
    source, replica = new_pool("source"), new_pool("replica")
    shell(f"head -c 10G /dev/zero | {options.weft} put {source} - large")
    weft("snapshot", "create", source)
    replicate(source, replica, "replicate, 10 GiB")
    table("A file of 10 GiB", "Bytes sent")
    changes = {"It is renamed": "mv m/large m/moved",
               "4 KiB of it change": "dd if=/dev/urandom of=m/moved bs=4k seek=999999 count=1 conv=notrunc"}
    for name, change in changes.items():
        with mounted(source, "m"):
            shell(change)
        weft("snapshot", "create", source)
        row(name, str(replicate(source, replica, "replicate, 10 GiB")[1]))


def many_files():
    source, replica, mirror = new_pool("source"), new_pool("replica"), new_pool("mirror")
    os.mkdir("folder")
    for folder in range(FOLDERS):
        os.mkdir(f"folder/{folder}")
        for number in range(FILES // FOLDERS):
            with open(f"folder/{folder}/{number}", "wb") as file:
                file.write(os.urandom(100))
    for pool in source, mirror:
        weft("put", pool, "folder")
    remove("folder")
    weft("snapshot", "create", source, "0")
    replicate(source, replica, "replicate, 1,000,000 files")
    seconds = []
    for turn in range(options.rounds):
        with mounted(source, "m"):
            for _ in range(CHANGED):
                with open(f"m/folder/{random.randrange(FOLDERS)}/{random.randrange(FILES // FOLDERS)}", "ab") as file:
                    file.write(b"more")
        weft("snapshot", "create", source, turn + 1)
        chill()
        diff = weft("diff", source, turn, turn + 1)
        chill()
        sent = replicate(source, replica, "replicate, 1,000,000 files")[0]
        chill()
        with mounted(source, "m"), mounted(mirror, "copy"):
            seconds.append((diff, sent, run("rsync", "-a", "m/", "copy/")))
    diff, sent, rsync = (statistics.median(times) for times in zip(*seconds))
    table("100 files changed among 1,000,000", "Seconds", "`rsync -a` between two mounts", "Ratio")
    for name, ours in ("`diff`", diff), ("`replicate`", sent):
        row(name, f"{ours:.3f}", f"{rsync:.1f}", f"{rsync / ours:.0f}x")


PARTS = {"first-copy": first_copy, "first-copy-tmpfs": first_copy, "replicate-small-changes": small_changes,
         "replicate-many-files": many_files}
PROGRAMS = ["rsync"]
