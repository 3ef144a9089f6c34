"""The live feed. A page asks for the next update once it has dealt with the last.

So nothing queues for a slow browser: it gets the newest state, less often. A request is a JSON
list of `[site, part]`; the answer has every site's summary, and those parts that have changed.
"""

import asyncio
import json
import logging
import time
from collections.abc import Mapping
from contextlib import suppress

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from crowdtwin.languages.messages import spoken
from crowdtwin_services.console.state.feed_parts import PARTS
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.console.state.snapshot_stage import SnapshotStage
from crowdtwin_services.console.state.summary import summarise

UPDATE_SECONDS = 0.5
"""The longest wait for an answer. Pages take a longer silence for a lost connection."""

GLANCE_SECONDS = 0.03
REST_SECONDS = 0.12
"""After each answer, so that a fast drill costs no more than eight updates a second."""

UNSUPPORTED_DATA = 1003

Key = tuple[str, str]
Sources = dict[Key, object]

log = logging.getLogger(__name__)


class UpdateFeed:
    """Builds updates. Each part is encoded once, however many pages show it."""

    def __init__(self, watches: Mapping[str, SnapshotStage]) -> None:
        self._watches = watches
        self._encoded: dict[tuple[Key, str], tuple[object, str]] = {}

    async def serve(self, socket: WebSocket) -> None:
        """Answer one page until it leaves."""
        sent: Sources = {}
        while (wanted := self._wanted((await socket.receive()).get("text"))) is not None:
            sent = {key: source for key, source in sent.items() if key in wanted}
            deadline = time.monotonic() + (UPDATE_SECONDS if wanted == set(sent) else 0)
            while not self._changed(wanted, sent) and time.monotonic() < deadline:
                await asyncio.sleep(GLANCE_SECONDS)
            await socket.send_text(await asyncio.to_thread(self._update, wanted, sent))
            await asyncio.sleep(REST_SECONDS)

    def _wanted(self, request: str | None) -> set[Key] | None:
        try:
            keys = {(site, part) for site, part in json.loads(request or "")}
        except (ValueError, TypeError, RecursionError):
            return None
        return {(site, part) for site, part in keys if site in self._watches and part in PARTS}

    def _changed(self, wanted: set[Key], sent: Sources) -> bool:
        return any(
            PARTS[part].source(self._watches[site].snapshot) is not sent.get((site, part))
            for site, part in wanted
        )

    def _update(self, wanted: set[Key], sent: Sources) -> str:
        snapshots = {site: watch.snapshot for site, watch in self._watches.items()}
        parts = []
        for key in wanted:
            snapshot, part = snapshots[key[0]], PARTS[key[1]]
            source = part.source(snapshot)
            if key in sent and sent[key] is source:
                continue
            variant = key, spoken().code if part.is_worded else ""
            encoded = self._encoded.get(variant)
            if encoded is None or encoded[0] is not source:
                encoded = self._encoded[variant] = source, _encode(key, snapshot)
            sent[key] = source
            parts.append(encoded[1])
        now = time.time()
        summaries = json.dumps([summarise(snapshot, now) for snapshot in snapshots.values()])
        edition = sum(watch.edition for watch in self._watches.values())
        return f'{{"edition": {edition}, "sites": {summaries}, "parts": [{", ".join(parts)}]}}'


def _encode(key: Key, snapshot: Snapshot) -> str:
    part = PARTS[key[1]]
    try:
        content = None if part.source(snapshot) is None else part.content(snapshot)
        return json.dumps([*key, content], allow_nan=False)
    except ValueError as error:
        # One site's malformed message must not take every site off the screens.
        log.warning("The console cannot show the %s of %s: %s", key[1], key[0], error)
        return json.dumps([*key, None])


def feed_routes(watches: Mapping[str, SnapshotStage]) -> APIRouter:
    """The feed's WebSocket."""
    routes, feed = APIRouter(), UpdateFeed(watches)

    @routes.websocket("/api/live")
    async def live(socket: WebSocket) -> None:
        await socket.accept()
        # Starlette raises RuntimeError for a send to a page that has just left.
        with suppress(WebSocketDisconnect, RuntimeError):
            await feed.serve(socket)
            await socket.close(UNSUPPORTED_DATA)

    return routes
