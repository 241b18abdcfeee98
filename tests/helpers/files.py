"""Small data files for tests."""

import numpy as np
import pandas as pd

from sievelab.data.dataset import load_dataset
from sievelab.data.names import Caution
from sievelab.data.options import ReadOptions


def people(n=40, seed=0):
    """A table with an id, three numbers and a category, in which `dose` explains `y`."""
    rng = np.random.default_rng(seed)
    dose = rng.normal(size=n).round(4)
    return pd.DataFrame(
        {
            "id": [f"S{i:03}" for i in rng.permutation(n)],
            "größe": rng.normal(170, 9, n).round(1),
            "dose": dose,
            "visits": rng.integers(0, 9, n),
            "city": rng.choice(["Köln", "New York", "Zürich"], n),
            "y": (3 * dose + rng.normal(size=n)).round(4),
        }
    )


def write(folder, content, name="data.csv"):
    """Write a DataFrame as CSV, text as UTF-8, or bytes as they are."""
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_plink(folder, counts, phenotype=None, chromosomes=None):
    """Write counts of the first allele (NaN is missing), packing the bits by the format's rules."""
    n, p = counts.shape
    codes = np.select([counts == 2, counts == 1, counts == 0], [0b00, 0b10, 0b11], 0b01)
    padded = np.vstack([codes, np.zeros((-n % 4, p), dtype=int)]).T.reshape(p, -1, 4)
    packed = (padded << np.array([0, 2, 4, 6])).sum(axis=2).astype(np.uint8)
    (folder / "g.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    chromosomes = chromosomes or [1 + 2 * j // p for j in range(p)]
    bim = (f"{chromosomes[j]}\trs{j}\t0\t{1000 * (j + 1)}\tA\tG\n" for j in range(p))
    (folder / "g.bim").write_text("".join(bim))
    phenotype = [-9] * n if phenotype is None else phenotype
    (folder / "g.fam").write_text(
        "".join(f"F{i} I{i} 0 0 {1 + i % 2} {phenotype[i]}\n" for i in range(n))
    )
    return folder / "g.bed"


def load(source, phenotypes=None, covariates=(), interactions=(), response="y", **options):
    """The data set that `sievelab select` would analyse."""
    return load_dataset(
        source,
        response,
        phenotypes=phenotypes,
        covariates=covariates,
        interactions=interactions,
        options=ReadOptions(**options),
    )


def cautions(data):
    """The notes that are logged as warnings, as one text."""
    return " ".join(note for note in data.notes if isinstance(note, Caution))
