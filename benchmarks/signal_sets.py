"""SignalSets against susieR on windows of real genotypes: their speed, errors and power.

    python -m benchmarks.signal_sets FILE.bed [--replicates 200]

A window is 800 random rows by 1,500 adjacent SNPs, duplicates included, with eight effects of
± U(0.5, 1) at an amplitude SNR of 1. Both run on one thread, in turn. R's start is not timed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import time

import numpy as np
from bed_reader import open_bed

from sievelab import SignalSets
from sievelab.core.outcome import read_fit
from sievelab.data.matrix import Matrix
from sievelab.designs.planted import PlantedWindow
from sievelab.metrics.sets import resolution_power, set_fdp
from sievelab.study.r.susie import Susie

SEED = 42


def with_error(values: np.ndarray) -> str:
    return f"{values.mean():.1f} ± {values.std(ddof=1) / len(values) ** 0.5:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bed")
    parser.add_argument("--replicates", type=int, default=200)
    args = parser.parse_args()
    with open_bed(args.bed) as file:
        counts = file.read(dtype="float64")
        matrix = Matrix(np.where(np.isnan(counts), np.nanmean(counts, 0), counts), tuple(file.sid))
    design = PlantedWindow(matrix=matrix, n=800, p=1500, s=8, snr=1, snr_scale="amplitude")
    found = np.empty((args.replicates + 1, 2, 3))
    for replicate, row in enumerate(found):
        sample = design.draw(np.random.default_rng([SEED, replicate]))
        for kind, result in zip((SignalSets, Susie), row, strict=True):
            start = time.perf_counter()
            fitted = kind(random_state=replicate).fit(sample.X, sample.y)
            seconds, fit = time.perf_counter() - start, read_fit(fitted, design.p)
            result[:] = 100 * set_fdp(sample, fit), 100 * resolution_power(sample, fit), seconds
    ours, theirs = found[1:].transpose(1, 2, 0)  # The first fits load the code.
    for name, (fdp, power, seconds) in {"signal_sets": ours, "susie": theirs}.items():
        print(f"{name}: FDR {with_error(fdp)}; power {with_error(power)}; {seconds.mean():.2f} s")
    gain, speed = ours[1].mean() / theirs[1].mean(), theirs[2].mean() / ours[2].mean()
    print(
        f"power: {gain:.2f} times, or {with_error(ours[1] - theirs[1])} more; speed: {speed:.1f}×"
    )


if __name__ == "__main__":
    main()
