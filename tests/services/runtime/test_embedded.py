import os
import sqlite3
import subprocess
import sys
from contextlib import closing as closed

import pytest

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.bus import embedded
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from scenarios.deployment.disk import small_disk
from tests.services.runtime.records import ADVICE, MODELS, TRACKS, numbers, record, take

DAY = 24 * 3600
HOLD_AND_WRITE = """
import pathlib, sys
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.wire.topics import TOPICS, pb
bus = EmbeddedBus(pathlib.Path(sys.argv[1]))
for number in range(100_000):
    bus.publish(Record(TOPICS[pb.Advice], "hall", str(number).encode(), number))
    print(number, flush=True)
"""


def test_streams_expire_and_advice_stays(tmp_path, closing, monkeypatch):
    bus = closing(EmbeddedBus(tmp_path))
    for number, age in enumerate([8 * DAY] * 200 + [6 * DAY]):
        bus.publish(record(TRACKS, number, age=age))
    bus.publish(record(ADVICE, 1, age=900 * DAY))
    bus.close()
    monkeypatch.setattr(embedded, "TRIM_SECONDS", 0.0)
    bus = closing(EmbeddedBus(tmp_path))
    for _ in range(5):
        bus.publish(record(TRACKS, 0, "yard"))
    assert numbers(bus.history(TRACKS, "hall")) == [200]
    assert numbers(bus.history(ADVICE, "hall")) == [1]


def test_the_size_cap_drops_the_oldest_streams_and_nothing_else(tmp_path, closing):
    cap = 2**21
    bus = closing(EmbeddedBus(tmp_path, max_bytes=cap))
    bus.publish(record(TRACKS, 7, "quiet"))
    for number in range(3000):
        bus.publish(record(TRACKS, f"{number:4000}"))
        if number % 100 == 0:
            bus.publish(record(ADVICE, number))
    kept = numbers(bus.history(TRACKS, "hall"))
    assert kept == list(range(kept[0], 3000)) and len(kept) > 300
    assert numbers(bus.history(ADVICE, "hall")) == list(range(0, 3000, 100))
    assert numbers([bus.last(TRACKS, "quiet")]) == [7]
    bus.close()
    assert (tmp_path / "log.sqlite").stat().st_size < 1.25 * cap


def test_a_second_process_is_refused_until_the_first_is_killed_and_nothing_is_lost(tmp_path):
    command = [sys.executable, "-c", HOLD_AND_WRITE, tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as first:
        try:
            confirmed = [int(first.stdout.readline()) for _ in range(50)]
            with pytest.raises(InputError, match="another crowdtwin is using this data folder"):
                EmbeddedBus(tmp_path)
        finally:
            first.kill()
        confirmed += map(int, first.stdout)
    with closed(EmbeddedBus(tmp_path)) as bus:
        assert numbers(bus.history(ADVICE, "hall"))[: len(confirmed)] == confirmed


def test_a_guests_record_reaches_the_running_loop(tmp_path, closing):
    with pytest.raises(InputError, match="no data folder"):
        EmbeddedBus(tmp_path, guest=True)
    reader = closing(EmbeddedBus(tmp_path)).subscribe([MODELS], group="g")
    closing(EmbeddedBus(tmp_path, guest=True)).publish(record(MODELS, 1))
    assert numbers(take(reader, 1)) == [1]


def test_a_newer_or_damaged_log_is_refused_and_left_as_it_is(tmp_path):
    file = tmp_path / "log.sqlite"
    with closed(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 2")
    for content, problem in [(file.read_bytes(), "Upgrade"), (b"junk" * 99, "cannot be opened")]:
        file.write_bytes(content)
        with pytest.raises(InputError, match=problem):
            EmbeddedBus(tmp_path)
        assert file.read_bytes() == content
    with pytest.raises(InputError, match="cannot be a data folder"):
        EmbeddedBus(file)


def test_on_a_full_disk_the_log_drops_streams_then_refuses_cleanly_and_recovers(tmp_path):
    with small_disk(tmp_path / "disk", megabytes=60) as disk:
        with closed(EmbeddedBus(disk.folder)) as bus:
            for number in range(2500):
                bus.publish(record(TRACKS, f"{number:20000}"))
                if number % 100 == 0:
                    bus.publish(record(ADVICE, number))
                # Whatever the log sets free, something else takes.
                if number >= 500 and number % 250 == 0:
                    disk.fill()
            accepted = 0
            with pytest.raises(UnavailableError, match="Free some disk space"):
                for _ in range(100):
                    bus.publish(record(MODELS, os.urandom(2**19)))
                    accepted += 1
            disk.free()
            bus.publish(record(MODELS, os.urandom(2**22)))
        disk.fill()
        with closed(EmbeddedBus(disk.folder)) as bus:
            assert len(list(bus.history(MODELS, "hall"))) == accepted + 1
            assert numbers(bus.history(ADVICE, "hall")) == list(range(0, 2500, 100))
            assert numbers([bus.last(TRACKS, "hall")]) == [2499]
