"""Keeping a camera's scene reference across restarts."""

import hashlib
import math
from collections.abc import Callable
from typing import Protocol

from crowdtwin.site.cameras import Camera
from crowdtwin.vision.health.reference import SceneReference

RENEW_AFTER = 6 * 3600.0
"""Seconds after which the reference is stored again, as it follows the scene's changes."""

GROWTH = 1.2
"""It is also stored whenever it knows this many times as much of the picture."""

_DIGEST = 16


class SceneStore(Protocol):
    """Stored references by camera. A dictionary will do."""

    def get(self, camera: str, /) -> bytes | None:
        """The newest for a camera."""

    def __setitem__(self, camera: str, content: bytes, /) -> None: ...


class SceneMemory:
    """A reference belongs to one calibration. With other points, the scene is learnt anew."""

    def __init__(
        self, store: SceneStore, name: str, camera: Camera, notify: Callable[[str], None]
    ) -> None:
        self._store, self._name = store, name
        points = [(point.pixel, point.floor) for point in camera.points]
        calibration = repr((points, camera.calibrated)).encode()
        self._fingerprint = hashlib.sha256(calibration).digest()[:_DIGEST]
        self.reference = SceneReference()
        stored = store.get(name) or b""
        if stored.startswith(self._fingerprint):
            try:
                self.reference = SceneReference.from_bytes(stored[_DIGEST:])
            except ValueError as error:
                notify(f"its stored scene cannot be read ({error}), so it is learnt anew.")
        self._known, self._stored_at = int(self.reference.known.sum()), math.nan

    def keep(self, t: float) -> None:
        """Store the reference if that is due at site time `t`."""
        known = int(self.reference.known.sum())
        self._stored_at = t if math.isnan(self._stored_at) else self._stored_at
        if known > GROWTH * self._known or (known and t - self._stored_at > RENEW_AFTER):
            self._store[self._name] = self._fingerprint + self.reference.to_bytes()
            self._known, self._stored_at = known, t
