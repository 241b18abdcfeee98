"""One pair of R functions, with replicates of about 5 ms, under SimDesign and under sievelab.

    python -m benchmarks.simdesign [--rscript PATH] [--cores 2] [--replicates 1000] [--repeats 3]

The study has 8 conditions. Both use the same R, by default the one that
`.ci/install-conda simdesign r-simdesign` installs. The commands are timed whole, start-up included.
They take turns, and the best wall time of each counts.
"""

import argparse
import compileall
import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import sievelab
from benchmarks.cheap import seconds_of
from benchmarks.start import ROOT, run_command

FOLDER = Path(__file__).with_name("simdesign_study")
RSCRIPT = ROOT / ".tools" / "simdesign" / "bin" / "Rscript"
MILLISECONDS = 5
KEYS = ["N", "effect", "errors", "metric"]
# Seconds, and the columns `mean` and `mcse` by `KEYS`.
Timed = tuple[float, pd.DataFrame]


def in_sievelab(rscript: Path, cores: int, replicates: int, rounds: int = 1) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        cube = f"{folder}/cube.zarr"
        settings = [f"study={FOLDER / 'study.yaml'}", f"replicates={replicates}", f"out={cube}"]
        settings += ["report=false", f"cluster.workers={cores}" if cores > 1 else "cluster=inline"]
        settings += [f"designs.trial.fixed_objects.rounds={rounds}"]
        path = f"{rscript.parent}{os.pathsep}{os.environ['PATH']}"
        seconds = seconds_of(run_command(ROOT, *settings, PATH=path), folder)
        summary = sievelab.summarize(sievelab.open_cube(cube))
        return seconds, summary.set_index(KEYS)[["mean", "mcse"]]


def in_simdesign(
    rscript: Path, cores: int, replicates: int, rounds: int = 1, lean: bool = False
) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        arguments = [FOLDER / "simdesign.R", FOLDER / "functions.R", cores, replicates, rounds]
        seconds = seconds_of(
            [*map(str, (rscript, *arguments, "out.csv")), *["lean"] * lean], folder
        )
        wide = pd.read_csv(Path(folder, "out.csv"))
    long = pd.wide_to_long(wide, ["mean", "mcse"], KEYS[:-1], "metric", sep=".", suffix=r"\w+")
    return seconds, long[["mean", "mcse"]]


def plain_milliseconds(rscript: Path, rounds: int) -> float:
    code = f"""library(SimDesign); source("{FOLDER / "functions.R"}")
    at <- list(N = 100, effect = 0, errors = "normal")
    fixed <- list(alpha = 0.05, rounds = {rounds})
    run <- function(n) for (i in seq_len(n)) Analyse(at, Generate(at, fixed), fixed)
    run(10); cat(system.time(run(500))[["elapsed"]] * 1000 / 500)"""
    return float(subprocess.check_output([rscript, "-e", code], stderr=subprocess.DEVNULL))


def agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Each mean, and each metric's over the conditions. Chance fails this once in 1,000 runs."""
    gaps, variances = first["mean"] - second["mean"], first["mcse"] ** 2 + second["mcse"] ** 2
    each = gaps.abs() <= 4.5 * np.sqrt(variances)
    summed = gaps.groupby("metric").sum().abs() <= 4 * np.sqrt(variances.groupby("metric").sum())
    return bool(len(gaps) and each.all() and summed.all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rscript", type=Path, default=RSCRIPT, help="one that has SimDesign")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    compileall.compile_dir(ROOT / "sievelab", quiet=1)  # as pip does when it installs
    rscript = args.rscript.absolute()
    rounds = max(round(MILLISECONDS / plain_milliseconds(rscript, 1)), 1)
    ways = {"sievelab": in_sievelab, "SimDesign": in_simdesign}
    ways["SimDesign, lean"] = partial(in_simdesign, lean=True)
    best, summaries = dict.fromkeys(ways, np.inf), {}
    for _ in range(args.repeats):
        for name, way in ways.items():
            seconds, summaries[name] = way(rscript, args.cores, args.replicates, rounds)
            best[name] = min(best[name], seconds)
        if not agree(summaries["sievelab"], summaries["SimDesign"]):
            raise SystemExit("The summaries differ by more than their Monte Carlo errors.")
    for name, seconds in best.items():
        print(f"{name:16} {seconds:6.2f} s; {seconds / best['sievelab']:.2f}x sievelab")
    print(f"A replicate in a plain loop takes {plain_milliseconds(rscript, rounds):.1f} ms.")
    print("The summaries agree within Monte Carlo error.")


if __name__ == "__main__":
    main()
