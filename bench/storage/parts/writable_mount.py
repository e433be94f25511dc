"""The writable mount beside mergerfs, with its default options, on as many folders."""

import json
import os
import shutil
import statistics
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from harness import (DISKS, GIB, chill, new_pool, options, race, random_file, remove, row, run,
                     table, weft)

TREE = "/usr/include"


def shell(script):
    return run("bash", "-ec", script)


@contextmanager
def weft_mount():
    """Gives the command that makes all of it durable."""
    os.makedirs("m", exist_ok=True)
    weft("mount", new_pool(), "m", "--writable")
    try:
        yield "sync m"
    finally:
        weft("unmount", "m")
        remove("pool")


@contextmanager
def mergerfs_mount():
    """It passes on no syncfs, so that goes to the folders below it."""
    if not shutil.which("mergerfs"):
        raise SystemExit("mergerfs is not installed")
    branches = [os.path.abspath(f"branches/{disk}") for disk in DISKS]
    for folder in ["m", *branches]:
        os.makedirs(folder, exist_ok=True)
    run("mergerfs", ":".join(branches), "m")
    try:
        yield "sync -f branches"
    finally:
        run("fusermount3", "-u", "m")
        remove("branches")


def medians(*contestants):
    """Each contestant gives several times. Gives their medians, as one tuple for each of those."""
    times = [[] for _ in contestants]
    race(*(lambda work=work, kept=kept: kept.append(work()) or 0
           for work, kept in zip(contestants, times)))
    return list(zip(*([statistics.median(one) for one in zip(*rounds)] for rounds in times)))


def on_both(work, *others):
    """The medians on weft's mount, on mergerfs, and of any other contestants."""

    def on(mount):
        with mount() as sync:
            return work(sync)

    return medians(partial(on, weft_mount), partial(on, mergerfs_mount), *others)


def compare(name, ours, theirs):
    row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}x")


def cold(script):
    chill()
    return shell(script)


def mount_large():
    size = int(os.environ.get("WEFT_BENCH_GIB", 4)) * GIB
    random_file("source", size)

    def copy(script):
        seconds = cold(script)
        remove("copy")
        return seconds

    def in_order(sync):
        shell("cat source >/dev/null; sync")
        return (shell(f"dd if=source of=m/file bs=1M conv=fsync; {sync}"),
                cold("dd if=m/file of=/dev/null bs=1M"),
                cold("dd if=m/file of=/dev/null bs=1M iflag=direct"),
                copy("dd if=m/file of=copy bs=1M conv=fsync"))

    def commands():
        pool = new_pool()
        shell("cat source >/dev/null; sync")
        get = f"{options.weft} get {pool} source"
        put = weft("put", pool, "source")
        discarded = cold(f"{get} - >/dev/null")
        return put, discarded, discarded, copy(f"{get} copy")

    results = on_both(in_order, commands)
    table(f"{size // GIB} GiB in order", "Mount, GB/s", "mergerfs", "Ratio", "put, get", "Ratio")
    names = ("Write", "Read, and discard", "The same with O_DIRECT", "Read into a file, synced")
    for name, (ours, theirs, command) in zip(names, results):
        row(name, f"{size / ours / 1e9:.2f}", f"{size / theirs / 1e9:.2f}", f"{theirs / ours:.2f}x",
            f"{size / command / 1e9:.2f}", f"{command / ours:.2f}x")


def mount_tree():
    run("tar", "-cf", "tree.tar", "-C", TREE, ".")

    def work(sync):
        shell("cat tree.tar >/dev/null; sync")
        return (shell(f"mkdir m/tree; tar -xf tree.tar -C m/tree; {sync}"),
                cold("ls -lR m/tree >/dev/null"), cold(f"rm -r m/tree; {sync}"))

    results = on_both(work)
    table(TREE, "Mount, s", "mergerfs, s", "Ratio")
    for name, pair in zip(("Unpack", "`ls -lR`", "`rm -r`"), results):
        compare(name, *pair)


def wait_until_tidy():
    """An idle mount commits no more once it has finished."""
    roots = None
    while roots != (roots := sorted(Path("pool/d0/catalog").glob("root-*"))):
        time.sleep(3)


def mount_random():
    random_file("source", GIB)
    read = "dd if=m/file of=/dev/null bs=1M"

    def work(sync):
        shell(f"dd if=source of=m/file bs=1M conv=fsync; {sync}")
        fresh = cold(read)
        chill()
        writing = run("fio", "--name=job", "--filename=m/file", "--rw=randwrite", "--bs=4k",
                      "--size=1G", "--end_fsync=1")
        if os.path.exists("pool"):
            wait_until_tidy()
        return writing, fresh, cold(read)

    writing, fresh, after = on_both(work)
    table("A file of 1 GiB", "Mount, s", "mergerfs, s", "Ratio")
    compare("Write each 4 KiB once in random order, then fsync", *writing)
    compare("Read in order, fresh", *fresh)
    compare("Read in order afterwards, once tidied", *after)


def mount_syncs():
    count = 100

    def milliseconds_each(writers):
        run("fio", "--name=job", "--directory=m", "--rw=write", "--bs=4k", "--fsync=1",
            f"--size={4 * count}k", f"--numjobs={writers}", "--thread", "--fallocate=none",
            "--group_reporting", "--output-format=json", "--output=result")
        result = json.loads(Path("result").read_text())
        return result["jobs"][0]["write"]["runtime"] / count / writers

    def puts():
        pool = new_pool()
        seconds = statistics.median(weft("put", pool, "page") for _ in range(21))
        return [seconds * 1000] * 2

    Path("page").write_bytes(os.urandom(4096))
    results = on_both(lambda sync: [milliseconds_each(1), milliseconds_each(16)], puts)
    table("Write 4 KiB and fsync", "Mount, ms each", "mergerfs", "Ratio", "A one-file put", "Ratio")
    for name, (ours, theirs, put) in zip(("One writer", "16 writers"), results):
        row(name, f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}x", f"{put:.2f}",
            f"{put / ours:.2f}x")


def mount_half_tmpfs():
    for disk in DISKS:
        os.mkdir(disk)
        run("mount", "-t", "tmpfs", "-o", "size=128M", "tmpfs", disk)
    try:
        os.mkdir("m")
        weft("init", "pool", "-k", 4, "-m", 2, *DISKS)
        weft("mount", "pool", "m", "--writable")
        try:
            mib = shutil.disk_usage("m").free // 2 >> 20
            table(f"Overwrite {mib} MiB, half the pool, ten times", "Seconds, with no ENOSPC")
            for name, order in ("In order", "write"), ("In random order, 64 KiB each", "randwrite"):
                seconds = run("fio", "--name=job", "--filename=m/file", f"--rw={order}", "--bs=64k",
                              f"--size={mib}M", "--loops=10", "--randrepeat=0", "--end_fsync=1")
                row(name, f"{seconds:.1f}")
        finally:
            weft("unmount", "m")
    finally:
        run("umount", "--lazy", *DISKS)


def server_peak_mib(pool, script):
    """The most memory that the server of a new mount takes for a shell script."""
    os.makedirs("m", exist_ok=True)
    with subprocess.Popen([options.weft, "mount", "-f", pool, "m", "--writable"]) as server:
        while not os.path.ismount("m"):
            time.sleep(0.05)
        try:
            shell(script)
            status = Path(f"/proc/{server.pid}/status").read_text()
        finally:
            weft("unmount", "m")
    return f"{int(status.split('VmHWM:')[1].split()[0]) / 1024:.0f}"


def mount_memory():
    millions = int(os.environ.get("WEFT_BENCH_MILLIONS", 5))
    pool = new_pool()
    os.mkdir("thousand")
    shell("cd thousand; touch file-{1..1000}; cd ..; mkdir many; for i in {1..50}; do "
          "cp -r thousand many/$i; done")
    for part in range(20 * millions):
        weft("put", pool, "many", f"part-{part}")
    table("Work", "The server's peak memory, MiB")
    row(f"Walk {millions} million files, and write 10 GiB", server_peak_mib(
        pool, "find m -size +0 >/dev/null; dd if=/dev/zero of=m/large bs=1M count=10k conv=fsync"))


def mount_streams():
    pool = new_pool()
    random_file("source", 64 << 20)
    for number in range(64):
        weft("put", pool, "source", f"old-{number}")
    script = """
        for i in {0..15}; do dd if=/dev/zero of=m/new-$i bs=1M count=256 conv=fsync & ids+=($!); done
        for i in {0..63}; do dd if=m/old-$i of=/dev/null bs=1M & ids+=($!); done
        for id in ${ids[@]}; do wait $id; done"""
    table("Work", "The server's peak memory, MiB")
    row("16 streams of 256 MiB in, and 64 of 64 MiB out", server_peak_mib(pool, script))


PARTS = {part.__name__: part for part in (mount_large, mount_tree, mount_random, mount_syncs,
                                          mount_half_tmpfs, mount_memory, mount_streams)}
