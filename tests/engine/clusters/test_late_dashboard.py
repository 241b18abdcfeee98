import json
from urllib.request import ProxyHandler, build_opener

import pytest

from sievelab.engine.clusters.local import Local


@pytest.mark.system
def test_dasks_pages_are_there_at_the_first_visit():
    with Local(workers=1, dashboard_port=0).connect() as connection:
        root = connection.client.dashboard_link.removesuffix("status")

        def page(path):
            with build_opener(ProxyHandler({})).open(root + path, timeout=60) as response:
                return response.read().decode()

        assert "Individual Task Stream" in json.loads(page("individual-plots.json"))
        assert 'href="sievelab"' in page("") and "Bokeh" in page("status")
