"""Just enough of Bokeh's protocol to stand in for a browser, at a small part of its cost."""

import asyncio
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import urljoin

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import WebSocketClientConnection, WebSocketClosedError, websocket_connect

PATIENCE = 180  # seconds, enough for a first compile
Change = tuple[str, str, Any]  # a component's id, one of its parameters, and the new value


class TurnedAway(Exception):
    """The server sent its page for visitors past the limit."""


async def fetch(url: str, unpacked: bool = True, **headers: str) -> bytes:
    options: dict[str, Any] = {"connect_timeout": PATIENCE, "request_timeout": PATIENCE}
    options |= {"decompress_response": unpacked, "headers": {"Accept-Encoding": "gzip", **headers}}
    client = AsyncHTTPClient(force_instance=True)
    try:
        return (await client.fetch(url, **options)).body
    finally:
        client.close()


async def fetch_linked(url: str, text: str, seen: set[str]) -> None:
    """The scripts and styles that a browser with an empty cache would fetch for this text."""
    links = re.findall(r'(?:src=|stylesheet" href=|import\(|from )"([^"]+\.(?:js|css)[^"]*)"', text)
    fresh = {urljoin(url, link) for link in links} - seen
    seen |= fresh
    bodies = await asyncio.gather(*(fetch(link, "/app/static/" in link) for link in fresh))
    for link, body in zip(fresh, bodies, strict=True):
        if "/app/static/" in link:
            await fetch_linked(link, body.decode(), seen)


def _objects(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
    if isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from _objects(branch)


def _map(entries: dict[str, Any]) -> dict[str, Any]:
    return {"type": "map", "entries": list(entries.items())}


class Socket:
    def __init__(self, connection: WebSocketClientConnection) -> None:
        self.connection = connection
        self.classes: dict[str, str] = {}  # of the components, by id
        self.controls: dict[str, str] = {}  # the widgets' ids, by their accessible names
        self._owners: dict[str, str] = {}  # the components, by the id of their parameters' model

    @classmethod
    async def open(cls, url: str, page: str, origin: str | None = None, **more: str) -> "Socket":
        """Connects to the session of a page that was fetched from `url`, with `more` headers."""
        if not (token := re.search(r'"token":\s*"([^"]+)"', page)):
            raise TurnedAway
        headers = {"Origin": origin or urljoin(url, "/").rstrip("/"), **more}
        address = urljoin(url, "app/ws").replace("http", "ws", 1)
        request = HTTPRequest(address, headers=headers, request_timeout=PATIENCE)
        socket = cls(await websocket_connect(request, subprotocols=["bokeh", token[1]]))
        await socket.changes()
        socket._send("PULL-DOC-REQ", {})
        return socket

    async def changes(self) -> list[Change]:
        """Those of custom components and HTML panes in the next message. New ones come whole."""
        header, _, content = [json.loads(await self._read()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._read()
        found: list[Change] = []
        for item in _objects(content):
            if "class_name" in (attributes := item.get("attributes", {})):
                self.classes[item["id"]] = attributes["class_name"]
                self._owners[attributes["data"]["id"]] = item["id"]
                found += [(item["id"], *pair) for pair in attributes["data"]["attributes"].items()]
            elif str(item.get("name")).endswith(".HTML"):
                self._owners[item["id"]] = item["id"]
                found.append((item["id"], "text", attributes.get("text", "")))
            elif "html_attributes" in attributes:
                name = _decoded(attributes["html_attributes"]).get("data-aria-label")
                self.controls[name] = item["id"]
            elif item.get("kind") == "ModelChanged" and item["model"]["id"] in self._owners:
                found.append((self._owners[item["model"]["id"]], item["attr"], item["new"]))
        return [(owner, name, _decoded(value)) for owner, name, value in found]

    def event(self, name: str, **values: Any) -> None:
        data = {"type": "event", "name": name, "values": _map(values)}
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}
        self._send("PATCH-DOC", {"events": [event]})

    def tell(self, component: str, **message: Any) -> None:
        """What `model.send_msg` does in the page."""
        self.event("data_event", model={"id": component}, data=_map(message))

    def enter(self, control: str, text: str) -> None:
        """What typing into a text box and pressing Enter does."""
        model = {"id": self.controls[control]}
        event = {"kind": "ModelChanged", "model": model, "attr": "value", "new": text}
        self._send("PATCH-DOC", {"events": [event]})

    async def closed(self) -> None:
        """Returns once the server has hung up."""
        async with asyncio.timeout(PATIENCE):
            while await self.connection.read_message() is not None:
                pass

    async def _read(self) -> str | bytes:
        if (part := await self.connection.read_message()) is None:
            raise WebSocketClosedError
        return part

    def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": "1", "msgtype": kind}, {}, content):
            self.connection.write_message(json.dumps(part))


def _decoded(value: Any) -> Any:
    """Maps become dicts. Arrays stay as their descriptions, which give their shapes."""
    if isinstance(value, dict) and value.get("type") == "map":
        return dict(value.get("entries", ()))
    return value
