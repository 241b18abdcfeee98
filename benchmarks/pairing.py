"""How much sharper `paired:` makes the differences between levels, in a part of `two_stage_grid`.

    python -m benchmarks.pairing [--replicates 500]

The gain is the ratio of the variances: how many times the replicates an unpaired study would need.
"""

import argparse
import tempfile

import pandas as pd

import sievelab

PART = ["grid.design=block", "grid.n=250", "grid.p=500", "grid.s=25", "grid.snr=4,8"]
PART += ["grid.method=ar_clean", "cv_style=standard", "report=false"]
# Each baseline, and the level of the other axis.
CONTRASTS = {"snr=4": {"rho": 0.5}, "rho=0.5": {"snr": 4}}


def differences(replicates: int, paired: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        settings = [f"replicates={replicates}", f"paired={paired}", f"out={folder}/cube.zarr"]
        cube = sievelab.run("two_stage_grid", [*PART, *settings])
        tables = [
            sievelab.compare(cube, baseline, ["sensitivity", "fdp"], where=where)
            for baseline, where in CONTRASTS.items()
        ]
    return pd.concat(tables).set_index(["baseline", "metric"])[["difference", "mcse"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=500)
    replicates = parser.parse_args().replicates
    apart, paired = differences(replicates, "[]"), differences(replicates, "snr,rho")
    table = apart.join(paired.add_suffix(", paired"))
    print(table.assign(gain=(apart["mcse"] / paired["mcse"]) ** 2).round(4).to_string())


if __name__ == "__main__":
    main()
