import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sievelab.core.entry import (
    Entry,
    MetricState,
    Note,
    Status,
    Unchanged,
    read_lengths,
    read_notes,
    write_lengths,
    write_lines,
)


@settings(derandomize=True)
@given(st.sampled_from(MetricState), st.text())
@example(MetricState.NO_VALUE, "failed with a singular matrix")
@example(MetricState.NO_VALUE, " not  computed yet")
@example(MetricState.FAILED, "x\nother: not computed yet")
def test_no_reason_can_pass_for_another_state_or_metric(state, reason):
    notes = read_notes(
        write_lines({"b": Note(state, reason), "a": Note(MetricState.NO_VALUE, "x")})
    )
    assert list(notes) == ["a", "b"] and notes["b"].state == state


def test_an_entry_is_stored_in_the_released_texts_and_read_back():
    notes = {
        "late": Note(MetricState.PENDING),
        "bad": Note(MetricState.FAILED, "KeyError: 'x'"),
        "auc": Note(MetricState.NO_VALUE, "it gave NaN"),
    }
    entry = Entry(Status.DONE, {"fdp": 0.5}, warnings=("A: a", "B: b"), notes=notes, details="{}")
    assert entry.values == {
        "fdp": 0.5,
        "warning": "A: a\nB: b",
        "metric_notes": "auc: it gave NaN\nbad: failed with KeyError: 'x'\nlate: not computed yet",
        "fit_details": "{}",
    }
    assert Entry.of_stored(1, entry.values) == entry


def test_lengths_list_the_arrays_and_texts_that_are_not_empty():
    values = {"fdp": 0.5, "b": np.ones(3), "a": Unchanged(7), "none": np.ones(0), "error": "oops"}
    assert read_lengths(write_lengths(values)) == {"a": 7, "b": 3, "error": 1}
