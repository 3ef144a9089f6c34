"""A camera on loopback: GStreamer's RTSP server, which relays an MJPEG stream as live H.264.

The stream is at /hall, and at /slow, where it takes 2 s to start.

Run by the system's Python, which has the bindings: PORT URL WIDTH HEIGHT [PASSWORD basic|digest]
"""

import sys
import time

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

port, url, width, height, *login = sys.argv[1:]
Gst.init(None)
factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(
    f'( souphttpsrc location="{url}" proxy="" is-live=true do-timestamp=true '
    "! multipartdemux ! jpegdec ! videoscale ! videoconvert "
    f"! video/x-raw,format=I420,width={width},height={height} "
    "! videorate skip-to-first=true ! video/x-raw,framerate=10/1 "
    "! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=10 ! rtph264pay name=pay0 )"
)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
if login:
    password, method = login
    auth, token = GstRtspServer.RTSPAuth(), GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "viewer")
    if method == "digest":
        auth.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
        auth.add_digest("viewer", password, token)
    else:
        auth.add_basic(GstRtspServer.RTSPAuth.make_basic("viewer", password), token)
    server.set_auth(auth)
    permissions = GstRtspServer.RTSPPermissions()
    for permission in ("media.factory.access", "media.factory.construct"):
        permissions.add_permission_for_role("viewer", permission, True)
    factory.set_permissions(permissions)
slow = GstRtspServer.RTSPMediaFactory()
slow.set_launch(factory.get_launch())
slow.connect("media-configure", lambda *_: time.sleep(2))
server.get_mount_points().add_factory("/slow", slow)
server.get_mount_points().add_factory("/hall", factory)
if not server.attach(None):
    sys.exit("the port is taken")
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
