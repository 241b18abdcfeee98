"""The explorer's server. A login node is shared, so loopback alone keeps no one out."""

import logging
import os
import re
import secrets
import threading
from contextlib import nullcontext, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Self
from urllib.parse import parse_qs

from sievelab.core.checks import check_count
from sievelab.core.errors import InputError
from sievelab.pages.explorer.answers import Answer, Answers

logger = logging.getLogger(__name__)
_LOOPBACK = "127.0.0.1"
# Any port, since a tunnel may end on another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",  # The address holds the token.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Explorer:
    """A running explorer at `url`. It serves until `close`, or until the program ends."""

    def __init__(self, answers: Answers, port: int) -> None:
        self._answers, self._token = answers, secrets.token_urlsafe(24)
        self._turn = threading.Lock()
        try:
            self._server = _Server(self, port)
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: {error.strerror}. Choose another with --port, or "
                "leave that out for a free one."
            ) from error
        self.port: int = self._server.server_address[1]
        self.url = f"http://{_LOOPBACK}:{self.port}/?token={self._token}"
        self._thread = threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True)
        self._thread.start()
        threading.Thread(target=self._warm_up).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def wait(self) -> None:
        """Return once it is closed."""
        self._thread.join()

    def close(self) -> None:
        """Stop serving, and free the port."""
        self._server.shutdown()
        self._server.server_close()

    def _warm_up(self) -> None:
        with self._turn:
            self._answers.warm_up()

    def _answer(self, method: str, host: str, target: str) -> Answer:
        path, _, query_text = target.partition("?")
        query = parse_qs(query_text, keep_blank_values=True)
        if not _OWN_HOST.fullmatch(host):
            words = b"Open this page at 127.0.0.1 or localhost, through a tunnel if need be."
            return Answer(words, status=HTTPStatus.FORBIDDEN)
        if not secrets.compare_digest(query.get("token", [""])[0].encode(), self._token.encode()):
            words = b"Open the whole address that `sievelab explore` printed, with its token."
            return Answer(words, status=HTTPStatus.FORBIDDEN)
        if method != "GET":
            return Answer(b"The explorer only reads.", status=HTTPStatus.METHOD_NOT_ALLOWED)
        try:
            with nullcontext() if path == "/" else self._turn:  # The page reads nothing.
                return self._answers.to(path, query)
        except Exception as error:  # One view must not end the server.
            logger.exception("The explorer could not make a view.")
            words = f"That view failed with {type(error).__name__}: {error}".encode()
            return Answer(words, status=HTTPStatus.INTERNAL_SERVER_ERROR)


def explore(cube: str | os.PathLike[str], port: int = 0) -> Explorer:
    """Browse a study's results in a web browser, whether it has finished or is still running.

    The explorer is served in the background. It listens on 127.0.0.1 only, and answers only
    requests with the token in its address.

    Parameters
    ----------
    cube : the cube's path
    port : the port to listen on; by default a free one

    Returns
    -------
    explorer : the running server, at its `port`. Open its `url` in a browser, and call `close()`
        when done, or use it in a `with` block. `wait()` returns once it is closed

    Examples
    --------
    >>> import sievelab
    >>> grid = {"design": "ind", "n": [50, 100], "p": 10, "s": 1, "snr": 4}
    >>> study = sievelab.Study("browsed", grid=grid, methods=["univariate"], replicates=10)
    >>> cube = sievelab.run(study, ["cluster=inline", "report=false"])
    >>> explorer = sievelab.explore("results/browsed.zarr")
    >>> explorer.url.startswith("http://127.0.0.1:")
    True
    >>> explorer.close()
    """
    if not isinstance(cube, str | os.PathLike):
        raise InputError('explore takes the path of a cube, such as cube.encoding["source"].')
    check_count("--port", port, 0, 65535)
    return Explorer(Answers(os.fspath(cube)), port)


class _Server(ThreadingHTTPServer):
    def __init__(self, explorer: Explorer, port: int) -> None:
        self.explorer = explorer
        super().__init__((_LOOPBACK, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 60

    def do_GET(self) -> None:
        answer = self.server.explorer._answer(self.command, self.headers["Host"] or "", self.path)
        headers = {"Content-Type": answer.media_type, "Content-Length": str(len(answer.content))}
        if answer.file_name:
            headers["Content-Disposition"] = f'attachment; filename="{answer.file_name}"'
        with suppress(ConnectionError):  # The reader has gone on to another view.
            self.send_response(answer.status)
            for name, text in (_HEADERS | headers).items():
                self.send_header(name, text)
            self.end_headers()
            self.wfile.write(answer.content)

    do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged, since each request holds the token."""
