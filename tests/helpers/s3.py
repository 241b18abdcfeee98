"""An S3 server on loopback, with the bucket `cubes`, that fails when it is told to."""

import logging
import threading
from contextlib import contextmanager

import pytest


class Faults:
    """Stands before moto. `answer(method, path, is_conditional)` may give a status and a code."""

    def __init__(self, moto):
        self.moto = moto
        self.mend()

    def mend(self):
        self.answer, self.ignores_conditions = lambda *request: None, False

    def __call__(self, environ, start_response):
        if self.ignores_conditions:
            environ.pop("HTTP_IF_NONE_MATCH", None)
        request = environ["REQUEST_METHOD"], environ["PATH_INFO"], "HTTP_IF_NONE_MATCH" in environ
        if not (fault := self.answer(*request)):
            return self.moto(environ, start_response)
        status, code = fault
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        start_response(f"{status} Fault", [("Content-Type", "application/xml")])
        body = f"<Error><Code>{code}</Code><Message>As the test asks.</Message></Error>"
        return [] if request[0] == "HEAD" else [body.encode()]


@contextmanager
def serving_s3():
    """Point this process and its children at a new server; gives its `Faults`."""
    import s3fs
    from moto.backends import get_backend
    from moto.server import create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    faults = Faults(create_backend_app("s3"))
    server = make_server("127.0.0.1", 0, faults, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
            "AWS_MAX_ATTEMPTS": "1",
            "NO_PROXY": "127.0.0.1",
            "no_proxy": "127.0.0.1",
        }.items():
            patch.setenv(name, value)
        patch.setattr(s3fs.S3FileSystem, "retries", 1)
        try:
            s3fs.S3FileSystem(skip_instance_cache=True).mkdir("cubes")
            yield faults
        finally:
            server.shutdown()
            server.server_close()
            get_backend("s3").reset()
            s3fs.S3FileSystem.clear_instance_cache()  # Plain xarray would keep this address.
