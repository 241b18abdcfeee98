"""The `sievelab` command, with a delay for each file that it writes in a cube.

    python -P store_slow_driver.py CUBE SECONDS TALLY run study=...

An audit hook makes the delay, so it holds for any commit's store. TALLY gains a byte for each file.
"""

import os
import runpy
import sys
import time
from typing import Any


def delay_writes(cube: str, seconds: float, tally_file: str) -> None:
    tally = os.open(tally_file, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    prefix = os.path.realpath(cube) + os.sep

    def is_in_cube(path: Any) -> bool:
        return not isinstance(path, int) and os.path.abspath(os.fsdecode(path)).startswith(prefix)

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            path, _, flags = arguments
            is_write = flags & (os.O_WRONLY | os.O_RDWR) and is_in_cube(path)
        elif event in ("os.rename", "os.link"):  # `os.replace` raises the first
            # A file that was written in the cube under another name has had its delay.
            is_write = is_in_cube(arguments[1]) and not is_in_cube(arguments[0])
        else:
            return
        if is_write:
            os.write(tally, b".")
            time.sleep(seconds)

    sys.addaudithook(hook)


if __name__ == "__main__":
    delay_writes(sys.argv[1], float(sys.argv[2]), sys.argv[3])
    del sys.argv[1:4]
    runpy.run_module("sievelab", run_name="__main__", alter_sys=True)
