"""Servers and clients for the tests of the page."""

import os
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def serving(home, *arguments):
    """The address that `poolkit serve` prints. `home` is its working folder, and takes its temporary files."""
    command, environment = [sys.executable, "-m", "poolkit", "serve", *arguments], os.environ | {"TMPDIR": str(home)}
    with subprocess.Popen(command, cwd=home, env=environment, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield process.stdout.readline().split()[3]
        finally:
            process.terminate()


def signed_in(lab, hosts=()):
    """A Flask test client for a lab's desk, which has the cookie."""
    from poolkit.web.admission import with_token
    from poolkit.web.server import create_app

    client = create_app(hosts, lab).test_client()
    assert client.get(with_token(client.application, "/")).status_code == 303
    return client
