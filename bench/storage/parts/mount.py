"""Reading through the mount, beside `weft get`."""

import os
from functools import partial

from harness import (GIB, chill, new_pool, options, race, random_file, remove, run, speeds, table,
                     weft)


def mount():
    random_file("source", GIB)
    pool = new_pool()
    weft("put", pool, "source")
    os.mkdir("mounted")

    def cold(script):
        remove("copy")
        chill()
        return run("bash", "-ec", script, options.weft, pool)

    table("1 GiB into", "From the mount, GB/s", "weft get, GB/s", "Ratio")
    weft("mount", pool, "mounted")
    try:
        for name, mounted, get in (
            ("`/dev/null`", "cat mounted/source >/dev/null", "- >/dev/null"),
            ("a pipe", "cat mounted/source | cat >/dev/null", "- | cat >/dev/null"),
            ("a file, synced", "cp mounted/source copy; sync copy", "copy"),
        ):
            speeds(name, GIB, *race(partial(cold, mounted),
                                    partial(cold, f'"$0" get "$1" source {get}'), rounds=15))
        run("cmp", "source", "mounted/source")
    finally:
        run("fusermount3", "-u", "mounted")


PARTS = {"mount": mount}
