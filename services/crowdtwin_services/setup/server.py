"""Set-up's server. It listens on loopback only, and answers only to the link that it prints."""

import secrets
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry

from crowdtwin.site import underlay
from crowdtwin_services.console.routes.calibration import calibration_routes
from crowdtwin_services.console.routes.language import speak_browsers_language
from crowdtwin_services.console.routes.static_files import StrictHeaders, page_routes
from crowdtwin_services.console.shutdown import QuietStop
from crowdtwin_services.runtime.net import http_server
from crowdtwin_services.runtime.net.access import Access, Caller
from crowdtwin_services.setup.routes import camera_routes, file_routes
from crowdtwin_services.setup.site_file import SiteFile

if TYPE_CHECKING:
    from crowdtwin.vision.detection.detector import Detector


class SetupServer:
    """Another user of this machine, who could reach the port, lacks the link's token."""

    def __init__(self, path: Path, port: int, detector: Callable[[], "Detector"]) -> None:
        file, token = SiteFile(path), secrets.token_urlsafe(18)
        access = Access(callers=(Caller(True, token=token),), max_request_bytes=underlay.MAX_BYTES)
        app = http_server.build_app(access, CollectorRegistry(), set)
        speak_browsers_language(app)
        app.add_middleware(QuietStop)
        app.add_middleware(StrictHeaders)
        for routes in (
            page_routes({"/": "setup.html"}),
            calibration_routes(),
            file_routes(file),
            camera_routes(file, detector),
        ):
            app.include_router(routes)
        self._socket = http_server.listen(access.host, port, "--port")
        self._server = http_server.build_server(app, access)
        self.url = f"http://{access.host}:{self._socket.getsockname()[1]}/?token={token}"

    def run(self) -> None:
        """Serve until the process ends."""
        self._server.run(sockets=[self._socket])
