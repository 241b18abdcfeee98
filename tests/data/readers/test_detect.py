"""What holds for every format of the field."""

import gzip
import io
import shutil
import tarfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import sparse

from sievelab import InputError
from sievelab.data.dataset import load_dataset
from sievelab.data.matrix import load_matrix
from sievelab.data.options import ReadOptions
from tests.helpers import formats
from tests.helpers.files import people, write

COUNTS, TRAIT = formats.cohort()
WRITERS = formats.GENOTYPE_WRITERS + formats.EXPRESSION_WRITERS
IN_A_PROCESS = (formats.write_pgen, formats.write_vcf, formats.write_vcf_gz)


def load(path, **options):
    phenotypes = formats.write_phenotypes(path.parent, TRAIT)
    return load_dataset(path, "y", phenotypes=phenotypes, options=ReadOptions(**options))


@pytest.mark.parametrize("writer", formats.GENOTYPE_WRITERS)
def test_genotypes_are_the_counts_that_were_written(tmp_path, writer):
    data = load(writer(tmp_path, COUNTS, TRAIT))
    rows = [TRAIT.tolist().index(value) for value in data.y]
    assert sorted(rows) == list(range(40))
    filled = np.where(np.isnan(COUNTS), np.nanmean(COUNTS, axis=0), COUNTS)
    np.testing.assert_allclose(data.X, filled[rows], rtol=1e-12)
    assert [name.removesuffix("_A") for name in data.names] == [f"rs{j}" for j in range(6)]
    if writer not in (formats.write_raw, formats.write_list):
        assert data.loci.position.tolist() == [1000, 2000, 3000, 4000, 5000, 6000]
        assert set(data.loci.allele) == {"A"}


@pytest.mark.parametrize("writer", WRITERS)
def test_the_memory_limit_holds(tmp_path, writer):
    with pytest.raises(InputError, match="--max-memory"):
        load(writer(tmp_path, COUNTS, TRAIT), max_memory=3e-6)


@pytest.mark.parametrize("writer", [formats.write_raw, formats.write_gct_13])
def test_a_study_takes_the_matrix_alone(tmp_path, writer):
    response = "PHENOTYPE" if writer is formats.write_raw else "dose"
    assert load_matrix(writer(tmp_path, COUNTS, TRAIT), response).values.shape == (40, 6)


@st.composite
def damage(draw):
    """A function that cuts, overwrites, drops or repeats some bytes."""
    where, length = draw(st.floats(0, 1)), draw(st.integers(0, 40))
    words = st.sampled_from([b"\n", b"\t", b" ", b'"', b"-1", b"99999999999", b"#", b"!", b"inf"])
    noise = draw(st.binary(max_size=6) | words)
    kind = draw(st.sampled_from(["cut", "overwrite", "replace", "repeat"]))

    def apply(content):
        at = int(where * len(content))
        rest = {
            "cut": b"",
            "overwrite": noise + content[at + len(noise) :],
            "replace": noise + content[at + length :],
            "repeat": content[max(at - 10 * length, 0) :],
        }
        return content[:at] + rest[kind]

    return apply


def damaged_files_give_a_result_or_one_message(folder, writer, examples):
    whole = folder / "whole"
    whole.mkdir()
    name = writer(whole, COUNTS[:12], TRAIT[:12]).name
    formats.write_phenotypes(whole, TRAIT, header=())
    files = sorted(each.name for each in whole.iterdir())

    @settings(
        max_examples=examples,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.sampled_from([name] * 3 + files), damage())
    def check(victim, change):
        copy = shutil.copytree(whole, folder / "copy", dirs_exist_ok=True)
        write(copy, change((whole / victim).read_bytes()), victim)
        try:
            data = load_dataset(copy / name, "PHENO1", phenotypes=copy / "traits.phe")
        except InputError as error:
            assert "\n" not in str(error) and len(str(error)) < 2000
        else:
            assert np.isfinite(data.X).all() and np.isfinite(data.y).all()
            if writer in formats.GENOTYPE_WRITERS and writer is not formats.write_raw:
                assert 0 <= data.X.min() <= data.X.max() <= 2

    check()


@pytest.mark.parametrize("writer", [each for each in WRITERS if each not in IN_A_PROCESS])
def test_damaged_files(tmp_path, writer):
    damaged_files_give_a_result_or_one_message(tmp_path, writer, 40)


@pytest.mark.system
@pytest.mark.parametrize("writer", IN_A_PROCESS)
def test_damaged_files_for_a_c_library(tmp_path, writer, capfd):
    damaged_files_give_a_result_or_one_message(tmp_path, writer, 40)
    assert capfd.readouterr().err == ""


def written(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def tar(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.cel"))


@pytest.mark.parametrize(
    "content, message",
    [
        (written(lambda file: np.save(file, COUNTS)), "NumPy array.*to_csv"),
        (written(lambda file: scipy_io.savemat(file, {"x": COUNTS})), "MATLAB.*writetable"),
        (written(lambda file: scipy_io.mmwrite(file, sparse.eye(3))), "Matrix Market.*mmread"),
        (written(pd.DataFrame(COUNTS).add_prefix("x").to_stata), "Stata.*read_stata"),
        (b"FEA1\0\0\0\0", "Feather.*read_feather"),
        (written(tar), "tar archive.*tar -xf"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "R data file.*readRDS"),
        (b"\x89HDF\r\n\x1a\n\0", "HDF5.*anndata"),
        (b"^DATABASE = GeoMiame\n!Database_name = GEO\n", "SOFT.*series matrix"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_format_that_is_not_read_is_named_with_its_conversion(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        load_dataset(write(tmp_path, content, "data"), "y")


@pytest.mark.parametrize("name", ["data.list", "data.ped", "data.map", "data.raw"])
def test_an_ordinary_table_may_have_one_of_plinks_endings(tmp_path, name):
    frame = people().drop(columns="city").assign(a=TRAIT, b=TRAIT**2)
    data = load_dataset(write(tmp_path, frame.to_csv(sep=" ", index=False), name), "y")
    assert data.names == ("größe", "dose", "visits", "a", "b")


def test_an_oversized_sheet_is_refused_before_the_workbook_is_loaded(tmp_path, monkeypatch):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        people().to_excel(book, sheet_name="small", index=False)
        pd.DataFrame(np.ones((99, 50))).to_excel(book, sheet_name="large", index=False)
    assert len(load_dataset(path, "y", options=ReadOptions(sheet="small", max_memory=1e-4)).y) == 40
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(InputError, match=r"^book.xlsx has about 100 rows by 50 columns"):
        load_dataset(path, "y", options=ReadOptions(sheet="large", max_memory=1e-4))
