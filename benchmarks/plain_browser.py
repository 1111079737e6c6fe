"""A Chromium that only evaluates scripts for us.

Playwright has every websocket message copied to it, which slows a page with large frames.
"""

import asyncio
import json
import subprocess
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from tornado.websocket import websocket_connect

from benchmarks.driving import FLAGS, PROJECTOR, chromium_path
from benchmarks.load_socket import PATIENCE, fetch

Evaluate = Callable[[str], Awaitable[Any]]


async def _page_address(profile: Path) -> str:
    async with asyncio.timeout(PATIENCE):
        while True:
            with suppress(OSError, IndexError, StopIteration):
                port = (profile / "DevToolsActivePort").read_text().split()[0]
                targets = json.loads(await fetch(f"http://127.0.0.1:{port}/json"))
                return str(next(t["webSocketDebuggerUrl"] for t in targets if t["type"] == "page"))
            await asyncio.sleep(0.1)


@asynccontextmanager
async def plain_page(url: str) -> AsyncIterator[Evaluate]:
    """Gives a function that evaluates an expression in the page, and awaits its promise."""

    async def call(method: str, **parameters: Any) -> Any:
        await socket.write_message(json.dumps({"id": 1, "method": method, "params": parameters}))
        async with asyncio.timeout(PATIENCE):
            while "id" not in (answer := json.loads(await socket.read_message() or "")):
                pass
        if "error" in answer or "exceptionDetails" in answer["result"]:
            raise RuntimeError(answer)
        return answer["result"]

    async def evaluate(expression: str) -> Any:
        options = {"expression": expression, "awaitPromise": True, "returnByValue": True}
        return (await call("Runtime.evaluate", **options))["result"].get("value")

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [chromium_path() or "chromium", *FLAGS, "--headless", "--no-sandbox"]
        command += ["--remote-debugging-port=0", f"--user-data-dir={profile}", "about:blank"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            try:
                socket = await websocket_connect(await _page_address(Path(profile)))
                screen = {**PROJECTOR, "deviceScaleFactor": 1, "mobile": False}
                await call("Emulation.setDeviceMetricsOverride", **screen)
                await call("Page.navigate", url=url)
                yield evaluate
            finally:
                process.terminate()
