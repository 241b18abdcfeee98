import math

import pytest

from sievelab.engine.scheduling import schedule as scheduling


@pytest.fixture(autouse=True, scope="module")
def always_ranked_afresh():
    """Otherwise the order would depend on the real clock."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scheduling, "_MOST_SHARE_OF_TIME", math.inf)
        yield
