"""One replicate's data as a file, for a closer look outside the study."""

import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd

from sievelab.core.errors import InputError
from sievelab.core.sample import Sample
from sievelab.study.r.drawn import Drawn
from sievelab.study.r.function import DAT


def save_sample(sample: Sample, path: Path) -> list[str]:
    """Write a new file in the format of its ending. Returns the extras that it could not hold."""
    formats = {".npz": _as_npz, ".csv": _as_csv, ".rds": _as_rds}
    if path.suffix not in formats:
        raise InputError(
            "--save-data writes .npz (arrays), .csv (y and X, or a data frame) or .rds (all that "
            f"a design in R returned), not {path}."
        )
    content, held = formats[path.suffix](sample)
    try:
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another name.") from error
    if isinstance(sample.extras, Drawn):  # whose `dat` is all its other extras together
        names = [] if DAT in held else [name for name in sample.extras if name != DAT]
    else:
        names = list(sample.extras)
    return [name for name in names if name not in held]


def _as_npz(sample: Sample) -> tuple[bytes, list[str]]:
    given = {"X": sample.X, "y": sample.y, "beta": sample.beta, **sample.extras}
    given |= dict(zip(("validation_X", "validation_y"), sample.validation or (), strict=False))
    arrays = {k: x for k, x in given.items() if isinstance(x, np.ndarray | int | float)}
    if not arrays:
        raise InputError("This design gives no array. Save its data as .csv, or from R as .rds.")
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue(), list(arrays)


def _as_csv(sample: Sample) -> tuple[bytes, list[str]]:
    if sample.X is not None or sample.y is not None:
        names = ["time", "event"] if sample.family == "cox" else ["y"]
        response = pd.DataFrame(sample.y, columns=None if sample.y is None else names)
        table = pd.concat([response, pd.DataFrame(sample.X).add_prefix("x")], axis=1)
        return table.to_csv(index=False).encode(), []
    for name, extra in sample.extras.items():
        if isinstance(extra, pd.DataFrame):
            return extra.to_csv(index=False).encode(), [name]
    ending = ".rds" if isinstance(sample.extras, Drawn) else ".npz"
    raise InputError(f"This design has neither X nor y for a table. Save its data as {ending}.")


def _as_rds(sample: Sample) -> tuple[bytes, list[str]]:
    if not isinstance(sample.extras, Drawn):
        raise InputError("Only a design in R can be saved as .rds. Use .csv or .npz.")
    return gzip.compress(bytes(sample.extras.packed)), [DAT]
