"""How long the mount's readers wait beside its commits, a frozen disk and a stopped command."""

import fcntl
import os
import statistics
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

from harness import DISKS, chill, mounted, options, race, random_file, row, run, table, weft

PROGRAMS = ["fio", "fsfreeze", "mkfs.ext4"]
FILES = 200


@contextmanager
def beside(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as program:
        time.sleep(1)
        try:
            yield
        finally:
            program.terminate()


def stat_seconds():
    """The mean. The kernel trusts an answer for 0.15 s, so some of these reach the server."""
    count, start = 0, time.perf_counter()
    while time.perf_counter() - start < 2:
        os.stat(f"m/files/{count % FILES}")
        count += 1
    return (time.perf_counter() - start) / count


def stat_beside_syncs():
    with beside("fio", "--name=log", "--directory=m", "--rw=write", "--bs=4k", "--fsync=1",
                "--size=1G", "--fallocate=none", "--thread"):
        return stat_seconds()


def slowest_read():
    return max(run("cat", f"m/files/{name}") for name in range(FILES))


def beside_frozen_disk():
    with mounted(), ExitStack() as programs:
        Path("m/small").write_bytes(b"x")
        run("sync", "m")
        chill()
        run("fsfreeze", "-f", "frozen")
        try:
            Path("m/small").write_bytes(b"y")
            programs.enter_context(subprocess.Popen(["sync", "m/small"]))
            time.sleep(0.2)
            return slowest_read()
        finally:
            run("fsfreeze", "-u", "frozen")


def beside_held_turn():
    with mounted(), ExitStack() as turn:
        chill()
        for disk in ["frozen/d", *DISKS]:
            descriptor = os.open(disk, os.O_RDONLY)
            turn.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        turn.enter_context(beside("mkdir", "-p", f"m/waiting/{time.time()}"))
        return slowest_read()


def mount_waits():
    for folder in "m", "frozen", "files":
        os.mkdir(folder)
    for name in range(FILES):
        random_file(f"files/{name}", 256 << 10)
    os.mkdir("waiting")
    run("truncate", "-s", "1G", "image")
    run("mkfs.ext4", "-q", "image")
    run("mount", "-o", "loop", "image", "frozen")
    try:
        weft("init", "pool", "-k", 4, "-m", 2, "frozen/d", *DISKS)
        for folder in "files", "waiting":
            weft("put", "pool", folder)
        with mounted():
            alone, busy = race(stat_seconds, stat_beside_syncs)
        table("At 4+2 on seven disks", "Result")
        row("A cached `stat`, alone and beside a loop of `fsync`",
            f"{alone * 1e6:.1f} and {busy * 1e6:.1f} µs ({busy / alone:.2f}x)")
        for name, work in (("while an `fsync` waits for a frozen disk", beside_frozen_disk),
                           ("while a change waits for a stopped command", beside_held_turn)):
            seconds = statistics.median(work() for _ in range(options.rounds))
            row(f"The slowest of {FILES} cold reads, {name}", f"{seconds:.3f} s")
    finally:
        run("umount", "--lazy", "frozen")


PARTS = {"mount_waits": mount_waits}
