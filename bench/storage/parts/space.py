"""Whether space comes back: a year under rolling snapshots, clones, and work at ten times the size."""

import os
import random
import resource
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from harness import DISKS, GIB, new_pool, options, peak_kib, race, random_file, remove, row, run, table, weft
from parts.snapshots import compare, thousand_rounds, write_files
from parts.writable_mount import medians

FILES = 500
FILE_BYTES = 128 << 10
PARITY_FACTOR = 1.5


def year():
    """Gives each day's rewritten files, the snapshots that then expire, and the bytes in use
    before and after that."""
    dice = random.Random(1)
    tree, snapshots = {}, {}
    for day in range(366):
        rewritten = dice.sample(range(FILES), FILES // 10 if day else FILES)
        tree |= dict.fromkeys(rewritten, day)
        snapshots[day] = set(tree.items())
        used = len(set().union(*snapshots.values())) * FILE_BYTES
        kept = list(snapshots)[-7:] + [old for old in snapshots if old % 30 == 0][-12:]
        expired = [old for old in snapshots if old not in kept]
        for old in expired:
            del snapshots[old]
        yield day, rewritten, expired, used, len(set().union(*snapshots.values())) * FILE_BYTES


def roll(pool, day, expired):
    weft("snapshot", "create", pool, day)
    if expired:
        weft("snapshot", "delete", pool, *expired)


def on_disks(name="pool"):
    return sum(path.stat().st_blocks * 512 for path in Path(name).rglob("*"))


def year_with_compact():
    pool = new_pool()
    for day, rewritten, expired, _, used in year():
        remove("tree")
        write_files("tree", rewritten, FILE_BYTES)
        weft("put", pool, "tree")
        roll(pool, day, expired)
    weft("compact", pool)
    held, needed = on_disks(), used * PARITY_FACTOR
    row("The disks after a year and `compact`, against the used bytes with parity",
        f"{held / 2**20:.0f} MiB", f"{needed / 2**20:.0f} MiB", f"{held / needed:.3f}x", "1.1x")


@contextmanager
def served(pool):
    """Mounts it on m, and gives the server's folder in /proc. That counts no write of io_uring."""
    os.makedirs("m", exist_ok=True)
    with subprocess.Popen([options.weft, "mount", "-f", "-w", pool, "m"],
                          env=os.environ | {"WEFT_IO": "posix"}) as server:
        while not os.path.ismount("m") and server.poll() is None:
            time.sleep(0.01)
        try:
            yield Path(f"/proc/{server.pid}")
        finally:
            weft("unmount", "m")


def year_on_the_mount():
    """A write that finds no room ends the report."""
    remove("pool")
    disks = [f"pool/{disk}" for disk in DISKS]
    disk_bytes = int(max(peak for *_, peak, _ in year()) * PARITY_FACTOR / 0.8 / len(disks))
    try:
        for disk in disks:
            os.makedirs(disk)
            run("mount", "-t", "tmpfs", "-o", f"size={disk_bytes}", "tmpfs", disk)
        weft("init", "pool/pool", "-k", 4, "-m", 2, *disks)
        written = 0
        with served("pool/pool") as process:
            for day, rewritten, expired, *_ in year():
                write_files("m/tree", rewritten, FILE_BYTES)
                written += len(rewritten) * FILE_BYTES
                roll("pool/pool", day, expired)
            counts = dict(line.split(": ") for line in (process / "io").read_text().splitlines())
    finally:
        subprocess.run(["umount", "-q", *disks], check=False)
    rewritten = int(counts["wchar"]) / PARITY_FACTOR - written
    row("Rewritten by the mount in that year at 80% full, against written", f"{rewritten / 2**20:.0f} MiB",
        f"{written / 2**20:.0f} MiB", f"{rewritten / written:.2f}x", "No ENOSPC")


def compact_under_snapshots():
    def compact(name):
        remove(name)
        run("cp", "-a", f"{name}.kept", name)
        return weft("compact", f"{name}/pool", memory=f"compact, {name} 1,000 snapshots")

    thousand_rounds()
    for name in ("with", "without"):
        os.rename(name, f"{name}.kept")
    compare("`compact` with 1,000 snapshots, against none",
            *race(lambda: compact("with"), lambda: compact("without")), "5x")
    row("Its memory", f"{peak_kib['compact, with 1,000 snapshots'] / 1024:.0f} MiB", "", "", "128 MiB")


def space():
    table("Space", "Measured", "Baseline", "Ratio", "Target")
    year_with_compact()
    year_on_the_mount()
    compact_under_snapshots()


def clone():
    table("Clones", "Measured", "Baseline", "Ratio", "Target")
    pool = new_pool()
    Path("one").write_text("one\n")
    random_file("large", 10 * GIB)
    weft("put", pool, "large")
    remove("large")
    os.sync()
    before = on_disks()
    weft("cp", pool, "large", "first")
    row("The space of a clone of 10 GiB", f"{(on_disks() - before) / 1024:.0f} KiB", "", "", "1 MiB")
    compare("Making it, against a one-file put",
            *race(lambda: weft("cp", pool, "large", "copy"), lambda: weft("put", pool, "one"), rounds=31), "3x")


def cpu_of(work):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    work()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def write_pieces(folder, numbers, size):
    """Twenty sparse files, with one extent for each of the numbers."""
    os.makedirs(folder, exist_ok=True)
    piece = os.urandom(size)
    for part in range(20):
        with open(f"{folder}/{part}", "wb", buffering=0) as file:
            for number in numbers[part::20]:
                os.pwrite(file.fileno(), piece, number * 2 * size)


def life_of_a_tree(write, count, size):
    """Gives the CPU time of compact, rm -r and restore."""
    remove("tree")
    write("tree", range(count), size)
    pool = new_pool()
    weft("put", pool, "tree")
    weft("rm", pool, "-r", *(f"tree/{name}" for name in os.listdir("tree") if int(name) % 10 == 0))
    seconds = [cpu_of(lambda: weft("compact", pool))]
    weft("snapshot", "create", pool, "s")
    seconds.append(cpu_of(lambda: weft("rm", pool, "-r", "tree")))
    return seconds + [cpu_of(lambda: weft("snapshot", "restore", pool, "s"))]


def creating(count):
    with served(new_pool()) as process:
        for number in range(count):
            os.mknod(f"m/{number}")
        run("sync", "m")
        return sum(map(int, (process / "stat").read_text().split()[13:15])) / os.sysconf("SC_CLK_TCK")


def tenfold():
    table("CPU time", "Ten times as many", "Baseline", "Ratio", "Target")
    for what, write, size in (("files", write_files, 100), ("extents", write_pieces, 4096)):
        times = medians(*(lambda count=count: life_of_a_tree(write, count, size) for count in (500_000, 50_000)))
        for command, pair in zip(("compact", "rm -r", "snapshot restore"), times):
            compare(f"`{command}` of 500,000 {what}", *pair, "12x")
    compare("Creating 500,000 names on the mount",
            *race(lambda: creating(500_000), lambda: creating(50_000)), "12x")


PARTS = {"space-tmpfs": space, "clone": clone, "tenfold-tmpfs": tenfold}
