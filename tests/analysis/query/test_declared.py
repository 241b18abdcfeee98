import pytest

from sievelab.analysis.query.declared import is_declared_rate


@pytest.mark.parametrize(
    ("listed", "metric", "is_rate"),
    [
        (["fdp"], "fdp", True),
        (["n_selected"], "n_selected", False),
        ([{"hits": {"_target_": "mine.hits"}}], "hits", False),
        ([{"hits": {"_target_": "mine.hits", "mean_is_rate": True}}], "hits", True),
        ([{"precision": {"_target_": "mine.inverse", "mean_is_rate": False}}], "precision", False),
        ([], "../metric/fdp", False),
    ],
)
def test_a_rate_is_declared_by_the_study_or_the_built_in_of_its_name(listed, metric, is_rate):
    assert is_declared_rate({"config": {"metrics": listed}}, metric) is is_rate
