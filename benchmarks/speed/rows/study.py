"""The whole `two_stage_inference` command against a plain script, by the wall clock."""

import io
import subprocess
import sys
import tempfile
import time

import numpy as np
import pandas as pd

from benchmarks.speed import plain
from benchmarks.speed.harness import Options, Row
from sievelab.numerics.jit.compile import compile_kernels


def timed(*arguments: str) -> tuple[float, str]:
    """Run Python; return the seconds that it took and what it printed."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return time.perf_counter() - start, done.stdout


def check_same_results(summary: pd.DataFrame, peer: pd.DataFrame, replicates: int) -> None:
    """The two draw different data, so they agree within Monte Carlo error."""
    theirs = peer.melt(["design", "method"], var_name="metric")
    both = summary.merge(theirs, on=["design", "method", "metric"])
    allowed = 5 * np.sqrt(2) * both["mcse"] + 1 / replicates
    far = both[(both["mean"] - both["value"]).abs() > allowed]
    if len(both) != len(theirs) or len(far):
        raise RuntimeError(f"The study and the plain script disagree:\n{far}")


def measure(options: Options) -> tuple[float, float]:
    compile_kernels()  # Once a machine, so not part of a run.
    with tempfile.TemporaryDirectory() as folder:
        cube, size = f"{folder}/cube.zarr", f"replicates={options.replicates}"
        study = ("study=two_stage_inference", "cluster.workers=2", size, f"out={cube}")
        ours, _ = timed("-m", "sievelab", "run", *study, "cv_style=standard")  # As the peer tunes.
        _, summary = timed("-m", "sievelab", "summary", cube, "--format", "csv")
    peer, printed = timed(plain.__file__, str(options.replicates))
    tables = (pd.read_csv(io.StringIO(text)) for text in (summary, printed))
    check_same_results(*tables, options.replicates)
    return ours, peer


WORK = "`two_stage_inference`, whole command, 2 workers"
ROWS = [Row("study", WORK, "scikit-learn, NumPy and joblib, 2 processes", 5, 15, measure, 90)]
