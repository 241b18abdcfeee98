import pytest

from tests.helpers.browser import chromium_page


@pytest.fixture
def page():
    """A page in a real browser, which must end without an error in its console."""
    with chromium_page() as (page, errors):
        yield page
    assert [text for text in errors if "status of 400" not in text] == []
