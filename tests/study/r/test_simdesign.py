"""One pair of R functions, under the package SimDesign and under sievelab."""

import os

import pytest

from benchmarks.simdesign import RSCRIPT, agree, in_sievelab, in_simdesign


@pytest.mark.system
def test_the_summaries_agree_within_their_standard_errors():
    if not RSCRIPT.exists() and not os.getenv("CI"):
        pytest.skip("SimDesign is not installed: .ci/install-conda simdesign r-simdesign")
    (_, theirs), (_, ours) = in_simdesign(RSCRIPT, 1, 100), in_sievelab(RSCRIPT, 2, 100)
    assert len(ours) == len(theirs) == 40 and agree(ours, theirs)
    swapped = ours.rename({"ancova": "welch", "welch": "ancova"}, level="metric")
    assert not agree(swapped, theirs)
