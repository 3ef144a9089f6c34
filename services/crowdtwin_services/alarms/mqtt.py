"""One event to an MQTT broker, at QoS 1."""

import re
import ssl
import time
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from crowdtwin_services.runtime.net.signed_post import TIMEOUT, Failure

PREFIX = "crowdtwin"
OLD_BROKER = "Unsupported protocol version"


class MqttPublisher:
    """It connects for each event. They are few, and so the client never resends one by itself."""

    def __init__(self, address: str, tls: ssl.SSLContext) -> None:
        self._url = urlsplit(address)
        self._tls = tls if self._url.scheme == "mqtts" else None
        self._prefix = unquote(self._url.path).strip("/") or PREFIX
        # Only version 5 tells of a message that the broker's access list refuses.
        self._protocol = MQTTv5

    def send(self, site: str, kind: str, body: bytes) -> Failure | None:
        """None once the broker has it."""
        topic = f"{self._prefix}/{re.sub(r'[/+#]', '_', site)}/{kind}"
        failure = self._try(topic, body)
        if failure and OLD_BROKER in failure.reason and self._protocol == MQTTv5:
            self._protocol = MQTTv311
            return self._try(topic, body)
        return failure

    def _try(self, topic: str, body: bytes) -> Failure | None:
        url, answers = self._url, list[ReasonCode]()
        client = Client(
            CallbackAPIVersion.VERSION2, protocol=self._protocol, reconnect_on_failure=False
        )
        client.connect_timeout = TIMEOUT
        client.on_connect = client.on_publish = lambda *given: answers.append(given[3])
        if url.username:
            client.username_pw_set(unquote(url.username), url.password and unquote(url.password))
        if self._tls:
            client.tls_set_context(self._tls)
        try:
            # The keepalive is also the client's limit for the TLS handshake.
            client.connect(
                str(url.hostname), url.port or (8883 if self._tls else 1883), int(TIMEOUT)
            )
            if failure := _awaited(client, answers):
                return failure
            client.publish(topic, body, qos=1)
            return _awaited(client, answers)
        except (OSError, ValueError) as error:
            return Failure(str(getattr(error, "strerror", None) or error).rstrip("."))
        finally:
            client.disconnect()
            if socket := client.socket():
                socket.close()


def _awaited(client: Client, answers: list[ReasonCode]) -> Failure | None:
    deadline = time.monotonic() + TIMEOUT
    while not answers and time.monotonic() < deadline:
        if client.loop(0.2) != MQTTErrorCode.MQTT_ERR_SUCCESS and not answers:
            return Failure("the broker closed the connection")
    if not answers:
        return Failure(f"no answer in {TIMEOUT:g} s")
    answer = answers.pop()
    return Failure(f"the broker answered: {answer}") if answer.is_failure else None
