"""What `notify` sends to: a webhook, and a real Mosquitto with its own subscriber."""

import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from infra.kafka.broker import free_port
from scenarios.waiting import wait_for

MQTT_PASSWORD = "p@ss/word"


@contextmanager
def webhook():
    """Its `events` are those that it took. While `is_down`, it answers 503."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            is_down = server.is_down
            server.events += [] if is_down else [event]
            self.send_response(503 if is_down else 204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.events, server.is_down = [], False
        server.address = f"http://127.0.0.1:{server.server_port}/events"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@contextmanager
def mute_receiver():
    """The port of a server that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0), backlog=128) as server:
        yield server.getsockname()[1]


@contextmanager
def mosquitto(folder):
    """Yields its port and the `(topic, event)` heard. It wants the login twin / `MQTT_PASSWORD`."""
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("needs Mosquitto (Debian: mosquitto)")
    port, logins, heard, ready = free_port(), folder / "logins", [], threading.Event()
    subprocess.run(["mosquitto_passwd", "-b", "-c", logins, "twin", MQTT_PASSWORD], check=True)
    # As root it would become a user who cannot read the test's folder.
    settings = f"user root\nlistener {port} 127.0.0.1\npassword_file {logins}\nlog_type error\n"
    (folder / "mosquitto.conf").write_text(settings)
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set("twin", MQTT_PASSWORD)
    client.on_connect = lambda *_: client.subscribe("#", qos=1)
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = lambda *given: heard.append((given[2].topic, json.loads(given[2].payload)))

    def connected():
        with suppress(OSError):
            return not client.connect("127.0.0.1", port)

    with subprocess.Popen([program, "-c", folder / "mosquitto.conf"]) as broker:
        try:
            wait_for(connected)
            client.loop_start()
            assert ready.wait(60)
            yield port, heard
        finally:
            client.disconnect()
            client.loop_stop()
            broker.kill()
