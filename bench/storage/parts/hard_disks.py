"""The mount beside btrfs and mergerfs, and the commands, on modelled hard disks. All of it is cold."""

import os
import random
import sqlite3
import statistics
import subprocess
import tarfile
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from harness import GIB, chill, options, race, random_file, remove, row, run, table, weft
from parts.writable_mount import shell
from spindles import Spindles

SECONDS = 3
HEADERS = 1900
SLOWDOWN_OF_TWELVE = 3
DISK_BYTES_PER_SECOND = 160e6


@contextmanager
def on_weft(disks):
    """Each of these three gives a folder, what empties its own caches, and what makes all durable."""
    remove("pool")
    weft("init", "pool", "-k", 4, "-m", 2, *(folder / "weft" for folder in disks.ext4()))
    mount = partial(weft, "mount", "pool", "m", "--writable")
    mount()
    try:
        yield "m", lambda: weft("unmount", "m") + mount(), "sync m"
    finally:
        weft("unmount", "m")


@contextmanager
def on_btrfs(disks):
    folder = disks.btrfs_raid6()
    yield folder, lambda: None, f"sync -f {folder}"


@contextmanager
def on_mergerfs(disks):
    branches = [str(folder) for folder in disks.ext4()]
    run("mergerfs", "-o", "minfreespace=512M", ":".join(branches), "m")
    try:
        yield "m", lambda: None, "sync -f " + " ".join(branches)
    finally:
        run("fusermount3", "-u", "m")


def repeat(*steps):
    """Runs each in a thread of its own for a few seconds, and gives how often each ran."""
    counts = [0] * len(steps)
    end = time.perf_counter() + SECONDS

    def loop(index):
        while time.perf_counter() < end:
            steps[index]()
            counts[index] += 1

    threads = [threading.Thread(target=loop, args=(index,)) for index in range(len(steps))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return counts


def small_work(folder, readers, appenders):
    """Gives the count of the random reads, or with none that of the synced appends."""
    with (open(f"{folder}/large", "rb", 0) as large,
          open(f"{folder}/journal" if appenders else os.devnull, "ab", 0) as journal):
        os.posix_fadvise(large.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        read = lambda: os.pread(large.fileno(), 4096, random.randrange(GIB // 4096) * 4096)
        append = lambda: journal.write(bytes(4096)) and os.fsync(journal.fileno())
        return sum(repeat(*[read] * readers, *[append] * appenders)[: readers or appenders])


def database(folder):
    with closing(sqlite3.connect(f"{folder}/db", isolation_level=None, check_same_thread=False)) as rows:
        rows.execute("create table rows (value)")
        return repeat(lambda: rows.execute("insert into rows values (randomblob(100))"))[0]


def works(folder, sync):
    """By name. Each gives how much it has done."""
    def command(script, amount):
        return lambda: shell(script) and amount

    def four(script):
        return f"for i in 1 2 3 4; do {script} & ids+=($!); done; for id in ${{ids[@]}}; do wait $id; done"

    megabytes = GIB / 1e6
    return {
        "Write 1 GiB, MB/s": command(f"dd if=/dev/zero of={folder}/large bs=1M count=1024 conv=fsync", megabytes),
        "Read it": command(f"dd if={folder}/large of=/dev/null bs=1M", megabytes),
        "4 writers at once, in 128 KiB pieces":
            command(four(f"dd if=/dev/zero of={folder}/$i bs=128k count=2048 conv=fsync"), megabytes),
        "Read one of their files": command(f"dd if={folder}/2 of=/dev/null bs=1M", megabytes / 4),
        "Read all four at once": command(four(f"dd if={folder}/$i of=/dev/null bs=1M"), megabytes),
        "Random reads of 4 KiB, a second": partial(small_work, folder, 1, 0),
        "The same by 16 threads": partial(small_work, folder, 16, 0),
        "The same by one, beside a loop of fsync": partial(small_work, folder, 1, 1),
        "Append 4 KiB and fsync, a second": partial(small_work, folder, 0, 1),
        "SQLite commits a second": partial(database, folder),
        "Unpack 1,900 headers, files a second":
            command(f"mkdir {folder}/tree; tar -xf headers.tar -C {folder}/tree; {sync}", HEADERS),
        "`ls -lR` of them": command(f"ls -lR {folder}/tree", HEADERS),
        "Read them with tar": command(f"tar -c -C {folder} tree | cat >/dev/null", HEADERS),
    }


def warm_memory():
    """A virtual machine gets fresh pages slowly, which would slow the model's images down."""
    bytearray(b"x") * (3 * GIB)


def one_life(system, results):
    """Adds the speed, the seeks and the flushes of each work to `results`."""
    with Spindles(6) as disks, system(disks) as (folder, forget, sync):
        for name, work in works(folder, sync).items():
            shell(sync)
            forget()
            chill()
            for program in ("dd", "ls", "tar"):
                run(program, "--version")
            Path("headers.tar").read_bytes()
            if "rite" in name:
                warm_memory()
            with disks.measure(cold=False) as cost:
                amount = work()
            results.setdefault(name, []).append((amount / cost.seconds, cost.seeks, cost.flushes))
    return 0


def pack_headers():
    headers = sorted(path for path in Path("/usr/include").rglob("*") if path.is_file() and not path.is_symlink())
    with tarfile.open("headers.tar", "w") as archive:
        for path in headers[:HEADERS]:
            archive.add(path, path.relative_to("/usr/include"))


def the_mount():
    pack_headers()
    os.mkdir("m")
    results = {system: {} for system in (on_weft, on_btrfs, on_mergerfs)}
    race(*(partial(one_life, *pair) for pair in results.items()))
    table("On six modelled hard disks", "weft", "btrfs", "mergerfs", "Over btrfs", "Seeks: weft, btrfs", "Flushes: weft, btrfs")
    ratios = []
    for name in results[on_weft]:
        ours, btrfs, mergerfs = ([*map(statistics.median, zip(*one[name]))] for one in results.values())
        ratios.append(ours[0] / btrfs[0])
        row(name, *(f"{one[0]:,.0f}" for one in (ours, btrfs, mergerfs)), f"{ratios[-1]:.2f}x",
            *(f"{ours[i]:.0f}, {btrfs[i]:.0f}" for i in (1, 2)))
    row("Geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.2f}x", "", "")


def commands_on(count, shares):
    """Adds each command's share of what the disks can move. A rebuild is bound by its new disk."""
    with Spindles(count, slowdown=count / 3) as disks:
        folders = [folder / "weft" for folder in disks.ext4()]
        remove("pool")
        weft("init", "pool", "-k", 4, "-m", 2, *folders)

        def measure(name, bytes_on_one_disk, *words):
            chill()
            with disks.measure(cold=False) as cost:
                weft(*words)
            shares.setdefault(name, []).append(bytes_on_one_disk / DISK_BYTES_PER_SECOND / cost.seconds)

        each = 3 * GIB * 1.5 / count
        measure("put", each, "put", "pool", "source")
        measure("scrub", each, "scrub", "pool")
        remove(folders[0])
        measure("rebuild", each, "rebuild", "pool", "--replace", folders[0], folders[0])
    return 0


def the_commands():
    random_file("source", 3 * GIB)
    shares = {6: {}, 12: {}}
    race(*(partial(commands_on, *pair) for pair in shares.items()))
    table("3 GiB, as a share of the transfer rate", "Six disks", "Twelve")
    for name in shares[6]:
        row(name, *(f"{statistics.median(one[name]):.0%}" for one in shares.values()))


def longest_wait(path, is_over):
    """Reads a file at 10 MB/s, and gives the seconds of the slowest read."""
    longest = 0
    with open(path, "rb", 0) as file:
        while not is_over():
            start = time.perf_counter()
            file.read(1_000_000)
            longest = max(longest, time.perf_counter() - start)
            time.sleep(max(0.1 * SLOWDOWN_OF_TWELVE - (time.perf_counter() - start), 0))
    return longest / SLOWDOWN_OF_TWELVE


def without_a_disk(heals, waits=None):
    """Gives the seconds to heal, or to rebuild onto a new disk. With `waits`, a stream runs beside it."""
    with Spindles(12, slowdown=SLOWDOWN_OF_TWELVE) as disks:
        folders = [folder / "weft" for folder in disks.ext4()]
        remove("pool")
        weft("init", "pool", "-k", 4, "-m", 2, *folders)
        for name in "one", "two":
            weft("put", "pool", "source", name)
        remove(folders[0])
        words = ["--heal"] if heals else ["--replace", folders[0], folders[0]]
        chill()
        if waits is None:
            with disks.measure(cold=False) as cost:
                weft("rebuild", "pool", *words)
            return cost.seconds
        weft("mount", "pool", "m")
        with subprocess.Popen([options.weft, "rebuild", "pool", *words], stderr=subprocess.DEVNULL) as job:
            waits.append(longest_wait("m/one", lambda: job.poll() is not None))
        weft("unmount", "m")
        return job.returncode


def healing():
    random_file("source", 3 * GIB)
    os.mkdir("m")
    healed, rebuilt = race(partial(without_a_disk, True), partial(without_a_disk, False))
    waits = []
    if without_a_disk(True, waits) != 0:
        raise SystemExit("the heal failed")
    table("6 GiB on twelve disks, and one dies", "Heal", "Rebuild onto a new disk", "Ratio")
    row("Seconds", f"{healed:.1f}", f"{rebuilt:.1f}", f"{healed / rebuilt:.2f}x")
    row("The longest wait of a stream of 10 MB/s from the mount", f"{waits[0]:.2f}", "", "")


PARTS = {"hard-disk-heal-tmpfs": healing, "hard-disk-mount-tmpfs": the_mount, "hard-disk-commands-tmpfs": the_commands}
PROGRAMS = ["g++", "mkfs.btrfs", "mergerfs"]
