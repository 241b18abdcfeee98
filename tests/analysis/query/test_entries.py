import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from sievelab.analysis.query.entries import Entries
from sievelab.analysis.stats.summary import mean_results, query
from tests.helpers.cubes import AXES, made_up_cube, unfinished

CUBE = unfinished(made_up_cube())
ENTRIES = Entries(CUBE)
FILTERS = {
    name: st.sampled_from([levels[:1], levels[1:], levels])
    for name, levels in (AXES | {"method": ["ar_clean", "weak", "screen"]}).items()
}


@given(st.fixed_dictionaries({}, optional=FILTERS), st.lists(st.sampled_from(list(AXES))))
def test_narrowed_entries_give_what_a_slice_of_the_cube_does(where, pool):
    narrowed = mean_results(ENTRIES.narrowed(where), pool=pool)
    sliced = query(CUBE, where=where, pool=pool)
    pd.testing.assert_frame_equal(narrowed.frame(), sliced.frame(), check_exact=True)
    assert narrowed.notes() == sliced.notes()
