"""How a Kafka cluster is reached, and how topics and records are laid out on it."""

import logging
import re
import socket
import ssl
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import unquote

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition, errors
from kafka.net.compat import KafkaNetClient
from kafka.partitioner import murmur2

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.bus.interface import MAX_RECORD_BYTES, Record
from crowdtwin_services.wire.topics import ALL_TOPICS, Topic

CONNECT_SECONDS = 5.0
REQUEST_SECONDS = 10.0
DEFAULT_PARTITIONS = 12
MAX_PARTITIONS = 1000
MAX_BATCH_BYTES = MAX_RECORD_BYTES + 2**16
STREAM_PARTITION_BYTES = 2 * 2**30
SEGMENT_BYTES = 128 * 2**20
MECHANISMS = ("SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN")
HOST = re.compile(r"(?:([\w.-]+)|\[([0-9a-fA-F:.]+)\])(?::(\d{1,5}))?", re.ASCII)

# The client logs its whole configuration, password included, and every failed attempt to connect.
logging.getLogger("kafka").setLevel(logging.CRITICAL)


class Cluster:
    """Connects once, creates the topics that are missing, and then makes clients."""

    def __init__(self, hosts: str, environment: Mapping[str, str]) -> None:
        self._addresses = [_address(host.strip()) for host in hosts.split(",")]
        self.hosts = hosts
        settings = {
            key.removeprefix("CROWDTWIN_KAFKA_"): value
            for key, value in environment.items()
            if key.startswith("CROWDTWIN_KAFKA_") and value
        }
        self.prefix = _prefix(settings)
        self._security = _security(settings)
        wanted = _partition_count(settings)
        with closing(self.client(KafkaAdminClient)) as admin, self.errors():
            self.partitions = self._create_topics(admin, wanted)

    def client(self, kind: Any, **options: Any) -> Any:
        """A connected producer, consumer or admin client."""
        networks: list[KafkaNetClient] = []

        # A client that fails to connect would leave its network thread running.
        def network(**config: Any) -> KafkaNetClient:
            networks.append(KafkaNetClient(**config))
            return networks[-1]

        try:
            return kind(
                bootstrap_servers=[host.strip() for host in self.hosts.split(",")],
                client_id="crowdtwin",
                kafka_client=network,
                bootstrap_timeout_ms=CONNECT_SECONDS * 1000,
                request_timeout_ms=int(REQUEST_SECONDS * 1000),
                reconnect_backoff_max_ms=1000,
                **self._security,
                **options,
            )
        except (errors.KafkaError, OSError):
            for left in networks:
                left.close()
            raise UnavailableError(
                f"Kafka at {self.hosts} cannot be reached: {self._diagnose()}"
            ) from None

    def consumer(self, **options: Any) -> KafkaConsumer:
        """A connected consumer that commits only when told to."""
        return self.client(
            KafkaConsumer,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            allow_auto_create_topics=False,
            fetch_max_bytes=MAX_BATCH_BYTES,
            metrics_enabled=False,
            **options,
        )

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Turns the client's errors into `UnavailableError`."""
        try:
            yield
        except errors.KafkaTimeoutError:
            raise self.silent() from None
        except errors.KafkaError as error:
            raise UnavailableError(f"Kafka at {self.hosts} failed ({error}).") from error

    def silent(self) -> UnavailableError:
        """The error for a broker that has gone quiet."""
        return UnavailableError(f"Kafka at {self.hosts} does not answer.")

    def name(self, topic: Topic) -> str:
        """The topic's name on the cluster."""
        return f"{self.prefix}.{topic.name}"

    def partition(self, topic: Topic, site: str) -> TopicPartition:
        """Where a site's records go: where Kafka's own partitioner puts the site's name."""
        return TopicPartition(
            self.name(topic), (murmur2(site.encode()) & 0x7FFFFFFF) % self.partitions
        )

    def _create_topics(self, admin: KafkaAdminClient, wanted: int) -> int:
        names = [self.name(topic) for topic in ALL_TOPICS]

        def counts() -> dict[str, int]:
            described = admin.describe_topics(names)
            return {t["name"]: len(t["partitions"]) for t in described if t["partitions"]}

        found = counts()
        count = max(found.values(), default=wanted)
        missing = {
            self.name(topic): {"num_partitions": count, "configs": _topic_settings(topic)}
            for topic in ALL_TOPICS
            if self.name(topic) not in found
        }
        if missing:
            for answer in admin.create_topics(missing, raise_errors=False)["topics"]:
                # Services that start together race to create them.
                if answer["error_code"] not in (0, errors.TopicAlreadyExistsError.errno):
                    raise UnavailableError(
                        f"Kafka at {self.hosts} refuses to create the topic {answer['name']} "
                        f"({answer['error_message']}). Create it as "
                        "docs/operators/operating.md lists it."
                    )
            admin.wait_for_topics(names, timeout_ms=3 * REQUEST_SECONDS * 1000)
            found = counts()
        if len(set(found.values())) > 1:
            fewest, most = min(found, key=found.__getitem__), max(found, key=found.__getitem__)
            raise UnavailableError(
                f"The topic {fewest} has {found[fewest]} partitions and {most} has {found[most]}, "
                "which would split a site between replicas. Set another CROWDTWIN_KAFKA_PREFIX."
            )
        return found[names[0]]

    def _diagnose(self) -> str:
        # The client reports every cause as a time-out.
        host, port = self._addresses[0]
        try:
            with socket.create_connection((host, port), timeout=1) as connection:
                if context := self._security.get("ssl_context"):
                    context.wrap_socket(connection, server_hostname=host).close()
        except ssl.SSLCertVerificationError as cause:
            return f"its certificate is refused ({cause.verify_message}). Check CROWDTWIN_KAFKA_CA."
        except (ssl.SSLError, ConnectionResetError):
            return "it does not speak TLS. Check CROWDTWIN_KAFKA_TLS."
        except (OSError, UnicodeError) as cause:
            reason = getattr(cause, "strerror", None) or cause
            return f"{reason}. Start it (`make kafka` runs one here), or correct --kafka."
        if "sasl_mechanism" in self._security:
            return (
                "the port is open, but no broker accepts the login. Check CROWDTWIN_KAFKA_USER, "
                "_PASSWORD, _MECHANISM and _TLS."
            )
        return (
            "the port is open, but no broker answers. If it needs TLS or a login, set "
            "CROWDTWIN_KAFKA_TLS, _USER and _PASSWORD."
        )


def to_kafka(record: Record) -> dict[str, Any]:
    """The arguments of `send`. The key is `site` or `site/part`."""
    site = record.site.replace("%", "%25").replace("/", "%2F")
    return {
        "key": (f"{site}/{record.part}" if record.part else site).encode(),
        "value": record.value,
        "timestamp_ms": record.stamp // 10**6,
        "headers": [("stamp", str(record.stamp).encode())],
    }


def from_kafka(topic: Topic, entry: Any) -> Record:
    """The record in a consumed entry, whoever wrote it."""
    site, _, part = (entry.key or b"").decode(errors="replace").partition("/")
    exact = dict(entry.headers).get("stamp") or b""
    stamp = int(exact) if exact.isdigit() and len(exact) < 20 else entry.timestamp * 10**6
    return Record(topic, unquote(site), entry.value or b"", stamp, part)


def _topic_settings(topic: Topic) -> dict[str, str]:
    settings: dict[str, object] = {
        "cleanup.policy": "delete",
        "retention.ms": -1,
        "retention.bytes": STREAM_PARTITION_BYTES if topic.stream else -1,
        "segment.bytes": SEGMENT_BYTES,
        "max.message.bytes": MAX_BATCH_BYTES,
    }
    if topic.retention is not None:
        # Only whole segments are deleted.
        milliseconds = int(topic.retention * 1000)
        settings |= {"retention.ms": milliseconds, "segment.ms": milliseconds // 4}
    if not topic.stream:
        settings["flush.messages"] = 1
    return {key: str(value) for key, value in settings.items()}


def _address(host: str) -> tuple[str, int]:
    match = HOST.fullmatch(host)
    if not match or not 0 < int(match[3] or 9092) < 2**16:
        # What was given is not repeated, since it may be a URL with a password.
        raise InputError("give the brokers as HOST:PORT, with commas between.", place="--kafka")
    return match[1] or match[2], int(match[3] or 9092)


def _wrong(key: str, problem: str) -> InputError:
    return InputError(problem, place=f"CROWDTWIN_KAFKA_{key}")


def _prefix(settings: Mapping[str, str]) -> str:
    prefix = settings.get("PREFIX", "crowdtwin")
    if not re.fullmatch(r"[\w.-]{1,200}", prefix, re.ASCII):
        raise _wrong("PREFIX", "use up to 200 letters, digits, dots, dashes and underscores.")
    return prefix


def _partition_count(settings: Mapping[str, str]) -> int:
    count = settings.get("PARTITIONS", str(DEFAULT_PARTITIONS))
    if not (re.fullmatch("[0-9]{1,9}", count) and 1 <= int(count) <= MAX_PARTITIONS):
        raise _wrong("PARTITIONS", f"give a whole number from 1 to {MAX_PARTITIONS}.")
    return int(count)


def _security(settings: Mapping[str, str]) -> dict[str, Any]:
    switch = settings.get("TLS", "0").lower()
    if switch not in ("0", "1", "false", "true"):
        raise _wrong("TLS", "give 1 or 0.")
    options: dict[str, Any] = {"security_protocol": "PLAINTEXT"}
    if switch in ("1", "true") or settings.keys() & {"CA", "CERT"}:
        options = {"security_protocol": "SSL", "ssl_context": _tls_context(settings)}
    if settings.keys() & {"USER", "PASSWORD"}:
        for key in ("USER", "PASSWORD"):
            if key not in settings:
                raise _wrong(key, "a login needs this too. Set it.")
        mechanism = settings.get("MECHANISM", MECHANISMS[0]).upper()
        if mechanism not in MECHANISMS:
            raise _wrong("MECHANISM", f"give one of {', '.join(MECHANISMS)}.")
        options |= {
            "security_protocol": f"SASL_{options['security_protocol']}",
            "sasl_mechanism": mechanism,
            "sasl_plain_username": settings["USER"],
            "sasl_plain_password": settings["PASSWORD"],
        }
    return options


def _tls_context(settings: Mapping[str, str]) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.get("CA"))
    except OSError as error:
        raise _wrong("CA", f"name a PEM certificate ({error.strerror}).") from None
    if "CERT" in settings:
        try:
            context.load_cert_chain(settings["CERT"], settings.get("KEY"), password="")
        except OSError as error:
            raise _wrong(
                "CERT", f"name a PEM certificate, and in _KEY its plain key ({error.strerror})."
            ) from None
    return context
