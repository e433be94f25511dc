"""Encryption and compression, beside a plain pool, gocryptfs and btrfs."""

import json
import os
import random
import subprocess
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from harness import GIB, chill, mounted, options, race, random_file, remove, row, run, table, weft
from parts.writable_mount import shell
from spindles import Spindles

ENCRYPTED, COMPRESSED = ["--encrypt"], ["--compression", "zstd"]
READS = 200


def prepare(size):
    Path("key").write_text("key")
    os.environ["WEFT_KEY_FILE"] = os.path.abspath("key")
    os.mkdir("m")
    random_file("source", size)


def init(disks, flags):
    remove("pool", *disks)
    weft("init", "pool", "-k", 4, "-m", 2, *disks, *flags)


def stream_in():
    return shell("dd if=source of=m/stream bs=1M conv=fsync")


def stream_out():
    return shell("dd if=m/stream of=/dev/null bs=1M")


def keyless(*words):
    return run("env", "-u", "WEFT_KEY_FILE", options.weft, *words)


@contextmanager
def folders():
    yield [f"d{i}" for i in range(6)]


@contextmanager
def hard_disks():
    """New ones each time, since their images never give memory back."""
    with Spindles(6) as spindles:
        yield [folder / "weft" for folder in spindles.ext4()]


def on(new_disks, work, *arguments):
    with new_disks() as disks:
        return work(disks, *arguments)


def life(disks, flags, seconds):
    """Adds the time of each work to `seconds`. That of put and get includes opening the key slot."""
    def note(name, work):
        chill()
        seconds.setdefault(name, []).append(work())

    init(disks, flags)
    note("put", partial(weft, "put", "pool", "source"))
    note("get", partial(weft, "get", "pool", "source", "copy"))
    remove("copy")
    note("get, discarding the bytes", lambda: shell(f"{options.weft} get pool source - >/dev/null"))
    note("scrub", partial(keyless, "scrub", "pool"))
    remove(disks[0])
    note("rebuild", partial(keyless, "rebuild", "pool", "--replace", disks[0], disks[0]))
    seconds["space"] = [used_bytes()]
    weft("rm", "pool", "source")
    for name, work in ("write on the mount", stream_in), ("read on the mount", stream_out):
        with mounted():
            note(name, work)
    return 0


def on_gocryptfs(seconds):
    remove("plain", "cipher")
    os.mkdir("cipher")
    run("gocryptfs", "-init", "-passfile", "key", "cipher")
    for name, work in ("write on the mount", stream_in), ("read on the mount", stream_out):
        run("gocryptfs", "-passfile", "key", "cipher", "m")
        chill()
        seconds.setdefault(name, []).append(work())
        run("fusermount3", "-u", "m")
    remove("cipher")
    return 0


def status():
    return json.loads(subprocess.run([options.weft, "status", "pool", "--json"], stdout=subprocess.PIPE, check=True).stdout)


def used_bytes():
    return sum(disk["used_bytes"] for disk in status()["disks"])


def compare(title, new_disks, with_gocryptfs):
    size = os.path.getsize("source")
    plain, encrypted, compressed, rival = {}, {}, {}, {}
    lives = [partial(on, new_disks, life, *pair) for pair in (([], plain), (ENCRYPTED, encrypted), (COMPRESSED, compressed))]
    race(*lives, *[partial(on_gocryptfs, rival)] * with_gocryptfs)
    median = lambda times: sorted(times)[len(times) // 2]
    table(title, "Plain, GB/s", "Encrypted", "Compression on", "Encrypted, over gocryptfs")
    for name, times in plain.items():
        if name != "space":
            row(name, f"{size / median(times) / 1e9:.2f}", *(f"{median(times) / median(one[name]):.2f}x" for one in (encrypted, compressed)),
                f"{median(rival[name]) / median(encrypted[name]):.2f}x" if name in rival else "")
    row("Space", "", *(f"{one['space'][0] / plain['space'][0]:.3f}x" for one in (encrypted, compressed)), "")


def in_memory():
    prepare(2 * GIB)
    compare("2 GiB of random bytes on tmpfs", folders, True)


def cold_reads(disks, flags):
    """Gives the seconds of a random read of 4 KiB, on a fresh mount."""
    init(disks, flags)
    weft("put", "pool", "text")
    chill()
    with mounted(), open("m/text", "rb", 0) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        pages, start = os.path.getsize("text") // 4096, time.perf_counter()
        for _ in range(READS):
            os.pread(file.fileno(), 4096, random.randrange(pages) * 4096)
        return (time.perf_counter() - start) / READS


def on_hard_disks():
    prepare(2 * GIB)
    shell("tar -cf headers.tar -C /usr include; until (( $(stat -c %s text || echo 0) > 500000000 )); do cat headers.tar >>text; done")
    compare("2 GiB of random bytes on six modelled hard disks", hard_disks, False)
    plain, both = race(*(partial(on, hard_disks, cold_reads, flags) for flags in ([], ENCRYPTED + COMPRESSED)))
    table("A cold read of 4 KiB on the mount", "Plain", "Compressed and encrypted", "Ratio")
    row("ms", f"{plain * 1e3:.1f}", f"{both * 1e3:.1f}", f"{both / plain:.2f}x")


def btrfs_bytes():
    """Its data, and one copy of its metadata."""
    run("truncate", "-s", "2G", "image")
    run("mkfs.btrfs", "-q", "-m", "single", "image")
    run("mount", "-o", "loop,compress=zstd:3", "image", "m")
    try:
        shell("cp -a /usr/include m/; sync -f m")
        lines = subprocess.run(["btrfs", "filesystem", "df", "-b", "m"], stdout=subprocess.PIPE, text=True, check=True).stdout
        return sum(int(line.split("used=")[1]) for line in lines.splitlines() if not line.startswith("Global"))
    finally:
        run("umount", "m")


def headers():
    prepare(0)
    init([f"d{i}" for i in range(6)], COMPRESSED)
    weft("put", "pool", "/usr/include")
    data = used_bytes() - status()["parity_bytes"]
    catalog = sum(path.stat().st_size for folder in ("catalog", "tables") for path in Path("d0", folder).iterdir())
    theirs = btrfs_bytes()
    table(f"/usr/include, {status()['stored_bytes'] / 1e6:.0f} MB, at zstd:3", "weft, MB", "btrfs, MB", "Ratio")
    for name, copies in ("With one copy of the catalog", 1), ("With its copies on the four data disks", 4):
        ours = data + copies * catalog
        row(name, f"{ours / 1e6:.1f}", f"{theirs / 1e6:.1f}", f"{ours / theirs:.2f}x")


PARTS = {"frames-tmpfs": in_memory, "hard-disk-frames-tmpfs": on_hard_disks, "compressed-headers-tmpfs": headers}
PROGRAMS = ["g++", "gocryptfs", "mkfs.btrfs"]
