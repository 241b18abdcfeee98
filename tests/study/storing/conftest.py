import os

import pytest

from tests.helpers.revisions import Revised


@pytest.fixture
def revised(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return Revised(tmp_path)
