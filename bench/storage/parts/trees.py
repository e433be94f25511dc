"""Real trees: whether they come back, hard links, mv, puts beside others, and a huge catalog."""

import os
import statistics
import subprocess
import time
from pathlib import Path

from harness import DISKS, GIB, new_pool, options, race, random_file, remove, row, run, table, weft

EVERY_KIND = """
mkdir -p tree/sub; cd tree; head -c 3000000 /dev/urandom >sub/large; ln sub/large linked
ln -s sub/large symlink; mkfifo pipe; mknod null c 1 3; mknod loop b 7 0
truncate -s 200M sparse; echo x >>sparse; truncate -s +1M sparse
echo secret >acl; chmod 600 acl; setfacl -m u:1700:rw acl; setfacl -d -m g:1701:rx sub
setfattr -n user.note -v text acl sub; echo >setuid; chown 12:34 setuid; chmod 4755 setuid
python3 -c 'import socket; socket.socket(socket.AF_UNIX).bind("socket")'
"""


def exact():
    run("bash", "-ec", EVERY_KIND)
    pool = new_pool()
    weft("put", pool, "tree")
    table("A tree with every kind of file", "Differences under `rsync -naHAXSc`")
    for name, lost in (("healthy", []), ("without 2 of 6 disks", DISKS[:2])):
        remove("copy", *(f"pool/{disk}" for disk in lost))
        weft("get", pool, "tree", "copy")
        found = "".join(subprocess.check_output(["rsync", "-naHAXSci", "--delete", *pair], text=True)
                        for pair in (("tree/", "copy/"), ("copy/", "tree/")))
        row(name, str(len(found.splitlines())))


def empty_files(top, count):
    """1,000 to a directory."""
    for i in range(count):
        if i % 1000 == 0:
            os.makedirs(f"{top}/{i // 1000:04}")
        os.mknod(f"{top}/{i // 1000:04}/file{i % 1000:03}")


def links():
    """The worst case for memory: all first names come before any second one."""
    empty_files("tree/first", 1_000_000)
    run("cp", "-al", "tree/first", "tree/second")
    pool = new_pool()
    label = "1,000,000 files with two names each"
    table(label, "Seconds")
    for name, words in (("put", ("put", pool, "tree")),
                        ("put --update", ("put", pool, "tree", "--update")),
                        ("get", ("get", pool, "tree", "copy"))):
        if name == "get":
            remove("tree")  # tmpfs has too few inodes for both.
        row(name, f"{weft(*words, memory=f'{name}, {label}'):.1f}")
    if not os.path.samefile("copy/first/0500/file500", "copy/second/0500/file500"):
        raise SystemExit("a hard link is lost")


def catalog():
    """The pool is on the disk that is measured, and only the source on tmpfs."""
    source = Path(options.tmpfs) / f"weft-bench-source-{os.getpid()}"
    Path("one").write_bytes(os.urandom(1024))
    pool = new_pool()
    names = ["tree", "moved"]

    def move():
        names.reverse()
        return weft("mv", pool, names[1], names[0])

    try:
        empty_files(source, 1_000_000)
        weft("put", pool, source, "tree")
        os.sync()
        moved, put = race(move, lambda: weft("put", pool, "one"), rounds=25)
        for i in range(4):
            weft("put", pool, source, f"more{i}", memory="put, up to 5,000,000 files")
    finally:
        remove(source)
    os.sync()
    times = [weft("put", pool, "one", f"more{i % 4}/{i % 1000:04}/new{i}") for i in range(2000)]
    table("A large catalog", "Milliseconds")
    row("mv of 1,000,000 files", f"{moved * 1e3:.1f} ({moved / put:.2f}x a put of one file)")
    row("2,000 puts of one file among 5,000,000: the median", f"{statistics.median(times) * 1e3:.1f}")
    row("the slowest of them", f"{max(times) * 1e3:.1f}")


def turns():
    random_file("source", 4 * GIB)
    empty_files("tree", 500_000)
    Path("one").write_bytes(os.urandom(1024))
    table("A put of one small file beside", "Slowest, s", "Runs")
    for name, words in (("a put of 4 GiB", ["source"]), ("a put of 500,000 files", ["tree"]),
                        ("a stalled command", ["-", "stalled", "--from-command", "echo; sleep 3"])):
        pool = new_pool()
        times = []
        with subprocess.Popen([options.weft, "put", "-q", pool, *words]) as other:
            time.sleep(0.1)
            while other.poll() is None:
                times.append(weft("put", pool, "one"))
                time.sleep(0.1)
        if other.returncode != 0 or not times:
            raise SystemExit(f"{name} failed, or ended before any other began")
        row(name, f"{max(times):.2f}", str(len(times)))


PROGRAMS = ["rsync", "setfacl", "setfattr"]
PARTS = {"exact": exact, "links-tmpfs": links, "catalog": catalog, "put-turns": turns}
