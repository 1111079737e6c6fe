"""nginx in front of one or two servers, set up as docs/serving.md says."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.driving import ROOT, Server, free_port, wait_until_listening
from benchmarks.load_server import dkengine_serve

CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events { worker_connections 4096; }
http { access_log off; %(folders)s %(upstream)s server { listen 127.0.0.1:%(port)d; %(location)s } }
"""
TEMPORARY_FOLDERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def nginx_path() -> str | None:
    return shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


def _configuration(port: int, sites: tuple[Server, ...]) -> str:
    docs = (ROOT / "docs/serving.md").read_text(encoding="utf-8")
    for documented, site in zip(("127.0.0.1:5006", "127.0.0.1:5007"), sites, strict=False):
        docs = docs.replace(f"{documented};", f"{urlsplit(site.url).netloc};")
    location, upstream, passing = re.findall(r"```nginx\n(.*?)```", docs, re.S)
    several = len(sites) > 1
    return CONFIGURATION % {
        "folders": " ".join(f"{kind}_temp_path {kind};" for kind in TEMPORARY_FOLDERS),
        "port": port,
        "upstream": upstream * several,
        "location": re.sub("proxy_pass .*", passing, location) if several else location,
    }


@contextmanager
def documented_nginx(*sites: Server) -> Iterator[Server]:
    """The sites must have the prefix /dk."""
    if not (program := nginx_path()):
        raise SystemExit("nginx is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nginx.conf").write_text(_configuration(port := free_port(), sites))
        process = subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
        try:
            wait_until_listening(port, process)
            behind = tuple(site.process for site in sites)
            yield Server(f"http://127.0.0.1:{port}/dk/app", process, behind)
        finally:
            process.kill()
            process.wait()


@contextmanager
def two_processes(environment: Mapping[str, str]) -> Iterator[Server]:
    variables = {"DKENGINE_PREFIX": "/dk", "DKENGINE_WORKERS": "1", **environment}
    with (
        dkengine_serve(variables) as one,
        dkengine_serve(variables) as other,
        documented_nginx(one, other) as front,
    ):
        yield front
