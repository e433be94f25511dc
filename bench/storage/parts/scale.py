"""From 40,000 to 400,000 segments, which is 100 TB of real ones. It needs 16 GiB of tmpfs."""

import os
import statistics
import subprocess
import time
from pathlib import Path

from harness import options, remove, row, run, table, weft

FILES = 40_000  # Of one segment each.
POOL = "pool/pool"


def timed(*words, exit_code=0):
    """Gives the seconds and the peak memory in MiB."""
    command = ["/usr/bin/time", "-q", "-f", "%M", "-o", "peak", options.weft, *words]
    start = time.perf_counter()
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)
    seconds = time.perf_counter() - start
    if done.returncode != exit_code:
        raise SystemExit(f"{words} gave {done.returncode}")
    return seconds, int(Path("peak").read_text()) / 1024


def typical(samples):
    return statistics.median(sample[0] for sample in samples), max(sample[1] for sample in samples)


def one_file(suffix):
    names = [f"extra/{i}" for i in range(15)]
    yield f"`put` of one file{suffix}", typical([timed("put", POOL, "tree/0/0", n) for n in names])
    yield f"`get` of one file{suffix}", typical([timed("get", POOL, "0/7/7", "-") for _ in names])
    yield f"`rm` of one file{suffix}", typical([timed("rm", POOL, name) for name in names])


def beside_a_reader():
    with subprocess.Popen([options.weft, "get", POOL, "large", "-"], stdout=subprocess.PIPE) as reader:
        reader.stdout.read(1)  # It now holds its generation, and stalls on the pipe.
        yield from one_file(", beside a reader")
        if reader.poll() is not None:
            raise SystemExit("the reader did not stall")
        reader.terminate()


def mounted():
    mounts, dfs = [], []
    for _ in range(5):
        start = time.perf_counter()
        with subprocess.Popen([options.weft, "mount", "-f", POOL, "mounted"]) as mount:
            while mount.poll() is None and not os.path.ismount("mounted"):
                time.sleep(0.0005)
            ready = time.perf_counter() - start
            df = run("df", "mounted")
            status = Path(f"/proc/{mount.pid}/status").read_text()
            run("fusermount3", "-u", "mounted")
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1024
        mounts.append((ready, peak))
        dfs.append((df, peak))
    yield "mounting", typical(mounts)
    yield "`df` on the mount", typical(dfs)


def watching():
    """Gives the processor time of one check, and the resident memory, once the first checks are over."""
    def cpu_seconds():
        return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{watch.pid}/task").glob("*/schedstat")) / 1e9

    def await_checks(count):
        Path("beats").write_text("")
        while Path("beats").stat().st_size < count:
            time.sleep(0.005)
        return cpu_seconds()

    with subprocess.Popen([options.weft, "watch", POOL, "--interval", "50ms", "--heartbeat", "echo >>beats"]) as watch:
        before = await_checks(3)
        seconds = (await_checks(40) - before) / 40
        resident = int(Path(f"/proc/{watch.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024
        watch.terminate()
    return seconds, resident


def slowest_put_beside(*words):
    samples = []
    with subprocess.Popen([options.weft, *words, "-q"], stderr=subprocess.DEVNULL) as job:
        while job.poll() is None or not samples:
            samples.append(timed("put", POOL, "tree/0/0", "beside", "--degraded"))
            time.sleep(0.2)
    if job.returncode != 0:
        raise SystemExit(f"{words} gave {job.returncode}")
    return max(samples)


def maintenance():
    replace = ("rebuild", POOL, "--replace", "pool/d0", "pool/d0")
    yield "`status`", typical([timed("status", POOL) for _ in range(3)])
    weft("compact", POOL)
    yield "idle `compact`", typical([timed("compact", POOL) for _ in range(3)])
    yield "`scrub`", timed("scrub", POOL)
    remove("pool/d0")
    yield "`rebuild` of one disk", timed(*replace)
    remove("pool/d0")
    yield "the slowest `put` beside that", slowest_put_beside(*replace)
    remove("pool/d0", "pool/d1")
    yield "naming the losses of two disks", timed("scrub", POOL, "-n", "--json", exit_code=4)


def measure(trees):
    os.mkdir("pool")
    weft("init", POOL, "-k", 2, "-m", 1, "--block-size", "4k", "--segment-size", "4k",
         *(f"pool/d{i}" for i in range(3)))
    weft("put", POOL, "large")
    for i in range(trees):
        weft("put", POOL, "tree", i)
    results = dict([*one_file(""), *beside_a_reader(), *mounted(), *maintenance()])
    remove("pool")
    return results


def scale():
    os.mkdir("mounted")
    Path("large").write_bytes(os.urandom(2 << 20))
    for i in range(FILES):
        os.makedirs(f"tree/{i // 1000}", exist_ok=True)
        Path(f"tree/{i // 1000}/{i % 1000}").write_bytes(os.urandom(4096))
    few, many = measure(1), measure(10)
    table("At 2+1 on tmpfs", "40,000 segments, ms", "400,000, ms", "Ratio", "Peak memory, MiB")
    for name, (seconds, peak) in many.items():
        row(name, f"{few[name][0] * 1e3:,.1f}", f"{seconds * 1e3:,.1f}",
            f"{seconds / few[name][0]:.1f}x", f"{peak:.0f}")


def idle_watch():
    results = []
    for segments in 400, 400_000:
        os.mkdir("pool")
        weft("init", POOL, "-k", 1, "-m", 1, "--block-size", "4k", "--segment-size", "4k", "pool/d0", "pool/d1")
        weft("put", POOL, "-", "zeros", "--from-command", f"head -c {4096 * segments} /dev/zero")
        results.append(watching())
        remove("pool")
    table("An idle `watch`", "400 segments", "400,000")
    row("Processor time of a check, ms", *(f"{seconds * 1e3:.2f}" for seconds, _ in results))
    row("Resident memory, MiB", *(f"{resident:.1f}" for _, resident in results))


PARTS = {"scale-tmpfs": scale, "watch-tmpfs": idle_watch}
