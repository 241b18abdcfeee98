"""Who is let in, and that nothing is written or run."""

import http.client
import json
import signal
import sys
from urllib.parse import urlsplit

import psutil
import pytest

import sievelab
from tests.helpers.cubes import made_up_cube, saved
from tests.helpers.processes import is_listening, started
from tests.helpers.studies import run_here, write_study

PATHS = ["/", "/view.json", "/problems.json", "/export.csv", "/nothing", "/../zarr.json"]


@pytest.fixture(scope="module")
def explorer(tmp_path_factory):
    with sievelab.explore(saved(made_up_cube(), tmp_path_factory.mktemp("cube"))) as explorer:
        yield explorer


def ask(url, path="/", query="", method="GET", **headers):
    """With `query=None`, without the token."""
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    target = path if query is None else f"{path}?{query}&{parts.query}"
    connection.request(method, target, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.mark.parametrize("path", PATHS)
def test_nothing_is_served_without_the_token(explorer, path):
    for query in (None, "token=", "token=wrong", "token=%C3%A9"):
        status, text = ask(explorer.url, path, query)
        assert status == 403 and "token" in text and "made_up" not in text


def test_only_loopback_names_are_hosts_but_on_any_port(explorer):
    for host in ("example.org", "127.0.0.1.example.org", "localhost:80@example.org", ""):
        assert ask(explorer.url, Host=host)[0] == 403
    for host in ("localhost:9000", "127.0.0.1", "[::1]:1"):
        assert ask(explorer.url, Host=host)[0] == 200


def test_it_serves_no_file_and_takes_no_change(explorer):
    assert [ask(explorer.url, path)[0] for path in PATHS] == [200, 200, 200, 200, 404, 404]
    assert {ask(explorer.url, method=method)[0] for method in ("POST", "PUT", "DELETE")} == {405}


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("metric=fpd", "Did you mean 'fdp'"),
        ("x=m", "Unknown x 'm'"),
        ("where.n=7", "n=7 is not in the grid"),
        ("where.q=7", "Unknown factor 'q'"),
        ("where.n=", "leave no cell"),
        ("show=map&where.n=50&where.rho=0.5", "two factors that vary"),
        ("baseline=weak&where.method=weak", "No other method"),
    ],
)
def test_a_wrong_address_gets_its_cause(explorer, query, words):
    status, text = ask(explorer.url, "/view.json", query)
    assert status == 400 and words in json.loads(text)["error"]


def test_a_wrong_cube_or_port_is_refused(explorer, command, tmp_path):
    cube = json.loads(ask(explorer.url, "/view.json")[1])["source"]
    for words, cause in [
        ([tmp_path / "none.zarr"], "There is no cube"),
        ([cube, "--port", explorer.port], "Choose another with --port"),
        ([cube, "--port", 70000], "--port"),
    ]:
        code, _, said = command("explore", *words)
        assert code == 2 and cause in said
    with pytest.raises(sievelab.InputError, match="path of a cube"):
        sievelab.explore(made_up_cube())


def test_it_leaves_the_cube_alone_and_runs_none_of_its_code(tmp_path):
    study = write_study(tmp_path, grid={"n": [20, 30]})
    run_here(study)
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    sys.modules.pop("own", None)

    def files():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}

    before = files()
    with sievelab.explore(tmp_path / "cube.zarr") as explorer:
        for show in ("curves", "map", "cell"):
            for path in ("/view.json", "/export.tex", "/problems.json"):
                assert ask(explorer.url, path, f"show={show}")[0] == 200
    assert files() == before and "own" not in sys.modules
    assert not is_listening(explorer.port)


@pytest.mark.system
def test_the_command_prints_its_address_listens_on_loopback_and_stops(tmp_path):
    with started("explore", saved(made_up_cube(), tmp_path)) as server:
        url = server.stdout.readline().strip()
        assert ask(url)[0] == 200
        sockets = psutil.Process(server.pid).net_connections()
        bound = [tuple(x.laddr) for x in sockets if x.status == psutil.CONN_LISTEN]
        assert bound == [("127.0.0.1", urlsplit(url).port)]
        server.send_signal(signal.SIGINT)
        said = server.communicate(timeout=30)[1]
    assert server.returncode == 0 and "token" not in said
