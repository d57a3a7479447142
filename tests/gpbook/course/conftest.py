"""A server for the tests of the lab."""

import functools
import http.server
import threading

import pytest


@pytest.fixture(scope="module")
def empty_server(tmp_path_factory):
    """Serves its `folder` at its `address`, and keeps the first line of each request.

    A file whose name is in `held` is sent once its event is set.
    """
    folder = tmp_path_factory.mktemp("served")

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            if gate := self.server.held.get(self.path.partition("?")[0].rpartition("/")[2]):
                gate.wait()
            super().do_GET()

        def log_message(self, *_):
            self.server.requests.append(self.requestline)

    handler = functools.partial(Handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.folder, server.requests, server.held = folder, [], {}
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
