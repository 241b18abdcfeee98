"""How often ending early picks the full path's alpha: `python -m benchmarks.early_stop`."""

import argparse
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from sievelab import PenalizedGLM, SievelabWarning
from sievelab.designs import blocks, genotypes, harder, signed, triangle
from sievelab.numerics.linalg.scaling import standardize
from sievelab.numerics.tuning.folds import make_folds
from sievelab.numerics.tuning.lasso_cv import cross_validate_lasso

PAPER = {"n": 125, "p": 500, "s": 25, "snr": 4, "snr_scale": "amplitude"}
DENSE = {**PAPER, "p": 250, "s": 50, "snr": 8}
HARDER = {"n": 125, "p": 250, "s": 10, "snr": 4}
DESIGNS = {
    "ind": blocks.Independent(**PAPER),
    "block": blocks.Block(**PAPER, rho=0.5),
    "group": blocks.Group(**PAPER, rho=0.5),
    "toeplitz_neg": blocks.NegativeToeplitz(**PAPER, rho=0.5),
    "block, n = 250": blocks.Block(**{**PAPER, "n": 250}, rho=0.5),
    "toeplitz_neg, s = 50, ρ = 0.8": blocks.NegativeToeplitz(**DENSE, rho=0.8),
    "null": triangle.Null(n=50, p=100),
    "triangle": triangle.Triangle(n=50, p=100, delta=0.5),
    "unfaithful": triangle.Unfaithful(n=100, p=10),
    "unfaithful, p = 100": triangle.Unfaithful(n=1000, p=100, tau=0.05),
    "unfaithful, n = 200": triangle.Unfaithful(n=200, p=150, tau=0.15),
    "signed, p = 300": signed.Signed(n=600, p=300, s=10, effect=0.25),
    "signed": signed.Signed(n=1000, p=100, s=10, effect=0.25),
    "proxies": harder.Proxies(n=80, p=300, s=10),
    "ar1": harder.Autoregressive(**HARDER, rho=0.9),
    "latent_factors": harder.LatentFactors(**HARDER, rho=0.5),
    "heavy_tails": harder.HeavyTails(**HARDER, rho=0.5),
    "skewed": harder.Skewed(**HARDER, rho=0.5),
    "genotypes": genotypes.Genotypes(n=150, p=1000, s=10, snr=1),
}
MANY_ROWS = {
    "ar1, n = 4000": harder.Autoregressive(n=4000, p=50, s=10, rho=0.9, snr=1),
    "unfaithful, n = 4000": triangle.Unfaithful(n=4000, p=50, tau=0.03),
}


def compare(design, seed: int) -> tuple[bool, int]:
    """Whether the two pick the same alpha, and how many alphas the early one tried."""
    sample = design.draw(np.random.default_rng(seed))
    X, folds = standardize(sample.X).X, make_folds(len(sample.y), 10, seed)
    early, full = (cross_validate_lasso(X, sample.y, folds, early_stop=on) for on in (True, False))
    return early.best == full.best, early.errors.shape[1]


def compare_nets(design, seed: int, l1_ratio: float) -> tuple[bool, int]:
    """The same for `PenalizedGLM`."""
    sample, fits = design.draw(np.random.default_rng(seed)), []
    for early_stop in (True, False):
        net = PenalizedGLM(
            sample.family, l1_ratio=l1_ratio, early_stop=early_stop, random_state=seed
        )
        fits.append(net.fit(sample.X, sample.y))
    return fits[0].alpha_ == fits[1].alpha_, len(fits[0].alphas_)


def in_family(family: str) -> dict:
    """The designs that can draw this family. For counts and hazards, a given SNR becomes 1."""
    designs = {
        name: x
        for name, x in (DESIGNS | MANY_ROWS).items()
        if family == "gaussian" or name != "heavy_tails"
    }
    for name, design in designs.items():
        is_scaled = family in ("poisson", "cox") and isinstance(getattr(design, "snr", None), int)
        designs[name] = replace(design, family=family, **({"snr": 1} if is_scaled else {}))
    return designs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--family", help="test PenalizedGLM; for gaussian, its elastic net")
    arguments, shares = parser.parse_args(), []
    replicates, designs, compared = arguments.replicates, DESIGNS, compare
    if family := arguments.family:
        designs = in_family(family)
        compared = partial(compare_nets, l1_ratio=0.5 if family == "gaussian" else 1)
        warnings.filterwarnings("ignore", "Tuning chose", SievelabWarning)
    print(f"| design | same alpha, of {replicates} | mean alphas tried |\n|---|--:|--:|")
    for name, design in designs.items():
        # The rule was chosen on seeds below 1000.
        same, tried = np.transpose([compared(design, 1000 + seed) for seed in range(replicates)])
        print(f"| {name} | {same.sum()} | {tried.mean():.0f} |", flush=True)
        shares.append(same.mean())
    print(f"Overall: {np.mean(shares):.2%}")
    return 0 if np.mean(shares) >= 0.99 else 1


if __name__ == "__main__":
    raise SystemExit(main())
