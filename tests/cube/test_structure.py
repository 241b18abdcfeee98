import pytest

import sievelab
from tests.helpers.counts import count_status
from tests.helpers.studies import run_here, write_study


@pytest.mark.parametrize(
    ("overrides", "fate", "done"), [([], "join", 4), (["recompute=all"], "replace", 2)]
)
def test_a_study_of_another_name_in_the_same_cube_is_warned_of(
    tmp_path, caplog, overrides, fate, done
):
    study = write_study(tmp_path, replicates=1)
    for _ in range(2):
        run_here(study, ["grid.method=top"])
    assert "holds the study" not in caplog.text
    other = study.rename(tmp_path / "other.yaml")
    warning = f"holds the study 'study'. The results of 'other' {fate} those"
    sievelab.dry_run(other, ["grid.method=coin", *overrides])
    assert caplog.text.count(warning) == 1
    cube = run_here(other, ["grid.method=coin", *overrides])
    assert caplog.text.count(warning) == 2 and count_status(cube)["done"] == done
