import pytest

from tests.helpers.revisions import Revised


@pytest.fixture
def revised(tmp_path):
    return Revised(tmp_path)
