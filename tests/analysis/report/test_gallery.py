from sievelab.analysis.report import gallery
from tests.helpers.cubes import made_up_cube


def test_the_overview_pools_an_axis_with_too_many_levels_for_panels(tmp_path, monkeypatch):
    monkeypatch.setattr(gallery, "_MOST_COLUMNS", 1)
    (figure,), _ = gallery.write_figures(made_up_cube(), tmp_path)
    assert "Pooled over n, rho." in figure.notes
