"""What a row of the speed table is, and how both of its sides are timed."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np


class MissingPeerError(RuntimeError):
    """The program to compare with is not installed."""


@dataclass(frozen=True)
class Options:
    """What the command line passes to every row."""

    repeats: int
    replicates: int


@dataclass(frozen=True)
class Row:
    """`measure` returns our seconds and the peer's, and raises if their results disagree."""

    name: str
    work: str
    against: str
    must: float
    aim: float | None
    measure: Callable[[Options], tuple[float, float]]
    position: int = 50


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median CPU time of `work`, after one call that loads its code."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def median_pair(times: list[tuple[float, float]]) -> tuple[float, float]:
    """Of our seconds and a peer's on several data sets, the pair with the median ratio."""
    return sorted(times, key=lambda pair: pair[1] / pair[0])[len(times) // 2]


def run_script(peer: str, script: str, word: str, **arrays: np.ndarray) -> tuple[float, float]:
    """The seconds and the error that a script prints, given a word and a file of the arrays.

    It runs once, in the Python that a variable such as ADELIE_PYTHON names, or else in this.
    """
    python = os.environ.get(variable := f"{peer.upper()}_PYTHON", sys.executable)
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, **arrays)
        command = [python, "-P", script, word, file.name]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode == 3:
        raise MissingPeerError(f"needs {peer}, or {variable}")
    done.check_returncode()
    seconds, error = map(float, done.stdout.split()[-2:])
    return seconds, error


def run_glmnet(code: str, repeats: int, **arrays: np.ndarray) -> tuple[float, np.ndarray]:
    """Time R code as `cpu_seconds` does; also return the numbers that it evaluates to.

    The code sees glmnet, and each array under its keyword. Starting R is not timed.
    """
    if shutil.which("Rscript") is None:
        raise MissingPeerError("needs R with glmnet")
    with tempfile.TemporaryDirectory() as folder:
        lines = ["if (!suppressMessages(require(glmnet))) quit(status = 3)"]
        for name, array in arrays.items():
            np.asarray(array, dtype=float).T.tofile(Path(folder, name))
            lines.append(f'{name} <- readBin("{name}", "double", {array.size})')
            if array.ndim == 2:
                lines.append(f"dim({name}) <- c{array.shape}")
        lines += [
            f"work <- function() {{\n{code}\n}}",
            "value <- work()",
            f"times <- replicate({repeats}, sum(system.time(work())[1:2]))",
            "cat(format(c(median(times), value), digits = 17))",
        ]
        Path(folder, "peer.R").write_text("\n".join(lines))
        done = subprocess.run(["Rscript", "peer.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode == 3:
        raise MissingPeerError("needs R with glmnet")
    if done.returncode:
        raise RuntimeError(f"R failed: {done.stderr}")
    seconds, *value = map(float, done.stdout.split())
    return seconds, np.array(value)
