import logging
import signal
import socket
import threading

import pytest
from kafka import KafkaAdminClient, KafkaProducer
from kafka.admin import ConfigResource, ScramMechanism, UserScramCredentialUpsertion

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.bus.interface import MAX_RECORD_BYTES
from crowdtwin_services.runtime.bus.kafka import cluster, producer
from crowdtwin_services.runtime.bus.kafka.backend import KafkaBus
from infra.kafka.broker import free_port
from scenarios.waiting import wait_for
from tests.services.runtime.records import ADVICE, MODELS, TRACKS, numbers, record, take

DAY_MS = 24 * 3600 * 1000


def environment(**settings):
    return {f"CROWDTWIN_KAFKA_{key}": str(value) for key, value in settings.items()}


def settings_of(admin, topic):
    configs = admin.describe_configs([ConfigResource("topic", topic)])["topic"][topic]
    own = {key: c for key, c in configs.items() if c["config_source"] == "DYNAMIC_TOPIC_CONFIG"}
    return {key: config["value"] for key, config in own.items()}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)


def test_topics_have_the_stated_partitions_and_retention(broker, admin, closing):
    closing(KafkaBus(broker.hosts, environment(PREFIX="stated", PARTITIONS=3)))
    # A later process adopts what is there.
    closing(KafkaBus(broker.hosts, environment(PREFIX="stated"))).publish(record(ADVICE, 1))
    names = [name for name in admin.list_topics() if name.startswith("stated.")]
    assert {len(topic["partitions"]) for topic in admin.describe_topics(names)} == {3}
    configs = admin.describe_configs([ConfigResource("topic", name) for name in names])["topic"]
    kept = {name: int(config["retention.ms"]["value"]) for name, config in configs.items()}
    for name in ("stated.tracks", "stated.past-outlooks", "stated.dead-letters"):
        oldest = kept[name] + int(configs[name]["segment.ms"]["value"])
        assert 6.8 * DAY_MS < kept[name] < oldest < 7 * DAY_MS
    for_ever = "advice", "executions", "outcomes", "models", "scenes", "alarms", "shelvings"
    for_ever += "notes", "deliveries", "incidents", "incident-parts"
    assert {name for name in kept if kept[name] == -1} == {f"stated.{name}" for name in for_ever}


def test_a_cluster_that_allows_few_settings_gets_the_essential_ones(
    broker, admin, closing, monkeypatch
):
    allowed = {"cleanup.policy", "retention.ms", "retention.bytes", "max.message.bytes"}
    create = KafkaAdminClient.create_topics

    def as_msk_serverless(self, topics, **options):
        for topic in topics.values():
            configs = topic["configs"]
            if configs.keys() - allowed or int(configs.get("max.message.bytes", 0)) > 8388608:
                topic["configs"] = {"not.allowed.here": "1"}
        return create(self, topics, **options)

    monkeypatch.setattr(KafkaAdminClient, "create_topics", as_msk_serverless)
    bus = closing(KafkaBus(broker.hosts, environment(PREFIX="hosted", PARTITIONS=1)))
    bus.publish(record(MODELS, bytes(MAX_RECORD_BYTES)))
    assert settings_of(admin, "hosted.models") == {
        "cleanup.policy": "delete",
        "retention.ms": "-1",
        "retention.bytes": "-1",
        "max.message.bytes": "8388608",
    }


def test_the_released_retention_is_mended_and_other_unfit_settings_are_named(
    broker, admin, closing, caplog
):
    released = {"retention.ms": str(7 * DAY_MS), "segment.ms": str(7 * DAY_MS // 4)}
    chosen = {"retention.ms": str(30 * DAY_MS), "max.message.bytes": "8454144"}
    made = {
        "tracks": released | {"max.message.bytes": "8454144"},
        "dead-letters": chosen,
        "models": {},
        "advice": {"cleanup.policy": "compact", "retention.ms": "-1"},
    }
    topics = {f"older.{name}": {"num_partitions": 1, "configs": c} for name, c in made.items()}
    admin.create_topics(topics, wait_for_metadata=True)
    closing(KafkaBus(broker.hosts, environment(PREFIX="older")))
    wait_for(lambda: settings_of(admin, "older.tracks")["segment.ms"] == str(DAY_MS // 8))
    assert int(settings_of(admin, "older.tracks")["retention.ms"]) < 7 * DAY_MS - DAY_MS // 8
    assert settings_of(admin, "older.dead-letters") == chosen
    assert sorted(message.partition(". Set")[0] for message in caplog.messages) == [
        "In Kafka's older.advice, compaction drops all but a site's last record",
        "In Kafka's older.advice, older.models, records over 1.0 MB, such as retrained models, "
        "are refused",
        "In Kafka's older.dead-letters, people's tracks stay for more than 7 days",
        "In Kafka's older.models, records expire that must be kept",
    ]


def test_topics_that_would_split_a_site_are_refused(broker, admin):
    counts = {"split.tracks": {"num_partitions": 1}, "split.advice": {"num_partitions": 2}}
    admin.create_topics(counts, wait_for_metadata=True)
    with pytest.raises(UnavailableError, match=r"split\.tracks has 1 partitions"):
        KafkaBus(broker.hosts, environment(PREFIX="split"))


def test_another_producer_needs_only_the_site_as_its_key(broker, settings, closing):
    bus = closing(KafkaBus(broker.hosts, settings))
    foreign = closing(KafkaProducer(bootstrap_servers=broker.hosts))
    topic = f"{settings['CROWDTWIN_KAFKA_PREFIX']}.advice"
    for site in "abcdef":
        foreign.send(topic, b"1", site.encode()).get(30)
        assert bus.last(ADVICE, site).value == b"1"
    foreign.send(topic, None, b"\xff", [("stamp", b"soon")]).get(30)
    foreign.send(topic, b"no key").get(30)
    received = take(closing(bus.subscribe([ADVICE], group="g")), 8)
    assert {record.site for record in received} == {*"abcdef", "", "\ufffd"}


def test_while_the_broker_hangs_sends_are_bounded_and_none_that_was_accepted_is_lost(
    broker, settings, closing, monkeypatch
):
    bus = closing(KafkaBus(broker.hosts, settings))
    bus.publish(record(TRACKS, -1))
    bus.last(TRACKS, "hall")
    accepted = []
    broker.process.send_signal(signal.SIGSTOP)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(producer, "REQUEST_SECONDS", 1.0)
            patch.setattr(producer, "MAX_PENDING_BYTES", 2**20)
            with pytest.raises(UnavailableError, match="does not answer"):
                for number in range(100):
                    bus.publish(record(TRACKS, f"{number:100000}"))
                    accepted.append(number)
            with pytest.raises(UnavailableError, match="does not answer"):
                bus.publish(record(ADVICE, 1))
    finally:
        broker.process.send_signal(signal.SIGCONT)
    assert 1 <= len(accepted) <= 10
    assert numbers(bus.history(TRACKS, "hall")) == [-1, *accepted]
    assert bus.last(ADVICE, "hall") is None


@pytest.mark.parametrize(
    ("mechanism", "password"), [("plain", "plain-secret"), ("", "scram-secret")]
)
def test_tls_and_a_login_come_from_the_environment_and_stay_out_of_the_log(
    broker, admin, pems, settings, closing, caplog, mechanism, password
):
    caplog.set_level(logging.DEBUG)
    scram = UserScramCredentialUpsertion("twin", ScramMechanism.SCRAM_SHA_512, "scram-secret")
    admin.alter_user_scram_credentials([scram])
    wait_for(lambda: admin.describe_user_scram_credentials(["twin"])["twin"]["credential_infos"])
    login = environment(CA=pems.ca, USER="twin", PASSWORD=password, MECHANISM=mechanism)
    bus = closing(KafkaBus(broker.secure_hosts, settings | login))
    bus.publish(record(ADVICE, 1))
    assert numbers(take(closing(bus.subscribe([ADVICE], group="g")), 1)) == [1]
    assert password not in caplog.text


@pytest.mark.usefixtures("impatient")
def test_a_wrong_password_is_named_but_not_shown(broker, pems):
    login = environment(CA=pems.ca, USER="twin", PASSWORD="mistyped", MECHANISM="PLAIN")
    with pytest.raises(UnavailableError, match="accepts the login") as refusal:
        KafkaBus(broker.secure_hosts, login)
    assert "mistyped" not in str(refusal.value)


@pytest.mark.usefixtures("impatient")
def test_a_mismatch_in_tls_is_named(broker):
    with pytest.raises(UnavailableError, match="certificate is refused"):
        KafkaBus(broker.secure_hosts, environment(TLS=1))
    with pytest.raises(UnavailableError, match="If it needs TLS"):
        KafkaBus(broker.secure_hosts, {})
    with pytest.raises(UnavailableError, match="does not speak TLS"):
        KafkaBus(broker.hosts, environment(TLS=1))


@pytest.mark.usefixtures("impatient")
def test_a_missing_broker_is_named_and_leaves_no_thread_behind():
    hosts, before = f"127.0.0.1:{free_port()}", set(threading.enumerate())
    with pytest.raises(UnavailableError, match=f"{hosts} cannot be reached: Connection refused"):
        KafkaBus(hosts, {})
    assert set(threading.enumerate()) <= before


def test_a_hung_broker_among_the_hosts_fails_no_start(broker, settings, closing, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2.0)
    hung = closing(socket.create_server(("127.0.0.1", 0)))
    hosts = f"127.0.0.1:{hung.getsockname()[1]},127.0.0.1:{free_port()},{broker.hosts}"
    bus = closing(KafkaBus(hosts, settings))
    bus.publish(record(ADVICE, 1))
    assert numbers(take(closing(bus.subscribe([ADVICE], group="g")), 1)) == [1]
    hung.setblocking(False)
    hung.accept()[0].close()
    with pytest.raises(BlockingIOError):
        hung.accept()  # Later clients go straight to the broker that answered.


@pytest.mark.parametrize(
    "hosts", ["", "127.0.0.1:1,", "127.0.0.1:70000", "kafka://me:pw@localhost"]
)
def test_bad_hosts_are_refused_without_being_repeated(hosts):
    with pytest.raises(InputError, match=r"^--kafka: give the brokers as HOST:PORT, with commas"):
        KafkaBus(hosts, {})


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"PREFIX": "a b"}, "PREFIX"),
        ({"PARTITIONS": "0"}, "PARTITIONS"),
        ({"PARTITIONS": "many"}, "PARTITIONS"),
        ({"TLS": "perhaps"}, "TLS"),
        ({"CA": "missing.pem"}, "CA"),
        ({"CERT": "missing.pem"}, "CERT"),
        ({"USER": "twin"}, "PASSWORD"),
        ({"USER": "twin", "PASSWORD": "x", "MECHANISM": "NTLM"}, "MECHANISM"),
    ],
)
def test_a_bad_setting_is_refused_by_name(given, blamed):
    with pytest.raises(InputError, match=f"^CROWDTWIN_KAFKA_{blamed}: "):
        KafkaBus(f"127.0.0.1:{free_port()}", environment(**given))
