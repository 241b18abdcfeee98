"""From a user's files to one regression problem: read each, then prepare them together."""

from collections.abc import Sequence

from sievelab.data.options import ReadOptions
from sievelab.data.prepare.assemble import Dataset, prepare_dataset
from sievelab.data.readers.detect import Source, read_all_phenotypes, read_data


def load_dataset(
    source: Source,
    response: str,
    *,
    phenotypes: Source | Sequence[Source] | None = None,
    covariates: Sequence[str] = (),
    interactions: Sequence[str] = (),
    options: ReadOptions | None = None,
    family: str = "gaussian",
    event: str | None = None,
) -> Dataset:
    """Read the files, join them by sample id, and apply the rules for missing values."""
    traits = read_all_phenotypes(phenotypes, options or ReadOptions())
    data, options = read_data(source, options or ReadOptions())
    return prepare_dataset(data, traits, response, covariates, interactions, options, family, event)
