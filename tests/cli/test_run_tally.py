import pytest

import sievelab
from sievelab.cli.main import main


@pytest.mark.system
def test_a_run_ends_with_the_tally_of_published_values(tmp_path, capsys):
    """The univariate row has eight of the values, and needs a fifth of the paper's replicates."""
    words = [
        "study=two_stage_inference",
        f"out={tmp_path}/cube.zarr",
        "cluster=inline",
        "report=false",
    ]
    words.append("grid.method=univariate")
    assert main(["run", *words, "replicates=5"]) == 0
    assert "published values agree" not in capsys.readouterr().out
    assert main(["run", *words, "replicates=100"]) == 0
    values = sievelab.verify(tmp_path / "cube.zarr").query("relation == 'equals'")
    assert values["verdict"].value_counts().to_dict() == {"undecided": 48, "agrees": 8}
    tally = "8 of 56 published values agree; 0 differ and 48 are undecided."
    assert capsys.readouterr().out.splitlines()[-1].startswith(tally)
