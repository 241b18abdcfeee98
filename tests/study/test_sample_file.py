import subprocess

import numpy as np
import pandas as pd
import pytest

from sievelab import InputError, RDesign, Sample
from sievelab.study.sample_file import save_sample

IN_R = """
frame <- function() data.frame(g = gl(2, 1, labels = c("a", "b")), y = c(0.5, 2))
with_truth <- function() list(rows = frame(), beta = list(slope = 1), seen = "text")
"""


def test_a_file_names_the_extras_that_it_lacks(tmp_path):
    extras = {"weights": np.ones(2), "visits": pd.DataFrame({"day": [1, 2]})}
    sample = Sample(np.eye(2), np.arange(2.0), extras=extras)
    assert save_sample(sample, tmp_path / "d.npz") == ["visits"]
    assert set(np.load(tmp_path / "d.npz")) == {"X", "y", "weights"}
    assert save_sample(sample, tmp_path / "d.csv") == ["weights", "visits"]
    assert list(pd.read_csv(tmp_path / "d.csv")) == ["y", "x0", "x1"]
    assert save_sample(Sample(extras=extras), tmp_path / "e.csv") == ["weights"]
    assert pd.read_csv(tmp_path / "e.csv").equals(extras["visits"])


@pytest.mark.parametrize("name", ["d.csv", "d.npz", "d.rds", "d.txt"])
def test_no_empty_file_is_written(tmp_path, name):
    with pytest.raises(InputError, match=r"\.npz|\.csv"):
        save_sample(Sample(extras={"label": "text"}), tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.system
def test_r_reads_back_what_its_design_returned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.R").write_text(IN_R)
    frame, with_truth = (
        RDesign("own.R", name).draw(np.random.default_rng(0)) for name in ("frame", "with_truth")
    )
    assert save_sample(frame, tmp_path / "d.csv") == []
    assert (tmp_path / "d.csv").read_text() == "g,y\na,0.5\nb,2.0\n"
    assert save_sample(frame, tmp_path / "d.npz") == ["g"]
    assert save_sample(with_truth, tmp_path / "e.csv") == ["seen"]
    assert save_sample(with_truth, tmp_path / "e.rds") == []
    check = 'source("own.R"); stopifnot(identical(readRDS("e.rds"), with_truth()))'
    subprocess.run(["Rscript", "-e", check], check=True)
