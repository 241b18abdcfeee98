import numpy as np
import pandas as pd
import pytest

from sievelab import InputError
from sievelab.data.matrix import load_matrix
from tests.helpers.files import load


def table(*names):
    values = np.random.default_rng(0).normal(size=(20, len(names)))
    return pd.DataFrame(values, columns=names).assign(id=[f"s{i}" for i in range(20)])


FRAME = table("y", "PC1", "PC2", "PC10", "age", "fat [g]", "dose")


@pytest.mark.parametrize(
    "words, names",
    [
        (["PC*"], ("PC1", "PC2", "PC10")),
        (["pc?"], ("PC1", "PC2")),
        (["PC[2-9]"], ("PC2",)),
        (["PC[2-10]"], ("PC2", "PC10")),
        (["* [g]"], ("fat [g]",)),
        (["PC1,PC2"], ("PC1", "PC2")),
        (["PC1,", "PC2"], ("PC1", "PC2")),
        (["age, PC1*", "PC1"], ("age", "PC1", "PC10")),
    ],
)
def test_lists_and_patterns(words, names):
    others = tuple(name for name in FRAME.columns[1:-1] if name not in names)
    data = load(FRAME, covariates=words)
    assert (data.covariate_names, data.names) == (names, others)
    assert data.covariates.tolist() == FRAME[list(names)].to_numpy().tolist()
    assert load(FRAME, ignore=words).names == load_matrix(FRAME, "y", ignore=words).names == others


@pytest.mark.parametrize("name", ["PC*", "PC1,PC2"])
def test_a_columns_own_name_is_not_expanded(name):
    frame = table("y", "PC1", "PC2", name)
    assert load(frame, covariates=[name]).covariate_names == (name,)
    assert load(frame, ignore=[name]).names == ("PC1", "PC2")


@pytest.mark.parametrize("word, unknown", [("EV*", r"EV\*"), ("PC1,PC3", "PC3"), ("a, b", "a, b")])
def test_a_word_that_names_nothing(word, unknown):
    with pytest.raises(InputError, match=f"Unknown column '{unknown}'"):
        load(FRAME, covariates=[word])


def test_a_pattern_spares_the_response_the_ids_and_what_is_ignored():
    data = load(table("x"), FRAME, covariates=["*"], ignore=["PC*"])
    assert data.covariate_names == ("age", "fat [g]", "dose") and data.names == ("x",)


def test_a_pattern_for_covariates_spares_genes_where_the_phenotypes_fit_it():
    data = load(table("PCSK9", "TP53"), FRAME, covariates=["PC*"])
    assert (data.covariate_names, data.names) == (("PC1", "PC2", "PC10"), ("PCSK9", "TP53"))
    assert "not applied to 'PCSK9'" in " ".join(data.notes)


def test_the_other_options_that_list_columns():
    frame = table("y", "a", "b").assign(g1=[1, 2] * 10, g2=[3, 3, 4, 4] * 5, cage_id=[5, 7] * 10)
    data = load(frame, categorical="g*", keep="*_id", interactions=["a,b"])
    assert data.names == ("a", "b", "g1=2", "g2=4", "cage_id", "a:b")


def test_a_transposed_table_has_patterns_for_samples_and_for_variables():
    genes = table("y", "MT-1", "MT-2", "s1,s2", "TP53").set_index("id").T
    data = load(genes, transpose=True, ignore=["s1?,MT-*", "s1,s2"])
    assert (data.names, data.y.tolist()) == (("TP53",), genes.loc["y"].tolist()[:10])
