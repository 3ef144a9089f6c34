"""A single-node Apache Kafka on loopback, from Maven's jars: `python3 infra/kafka/broker.py`.

It is for trials and tests. It needs Java 17 and Maven, and of Python only the standard library.
"""

import argparse
import hashlib
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

HERE = Path(__file__).resolve().parent
CACHE = HERE.parents[1] / ".cache"
CLUSTER_ID = "Y3Jvd2R0d2luLWthZmthMQ"
START_SECONDS = 120.0
# The quick compiler and the plain collector leave a small machine's cores to the twin.
JAVA = ("java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


class BrokerError(Exception):
    """The broker cannot be had. The message says why."""


def missing_tools() -> str:
    """What has to be installed first, or an empty text."""
    missing = " and ".join(tool for tool in ("java", "mvn") if not shutil.which(tool))
    return missing and f"a local Kafka needs {missing} (Debian: default-jre-headless, maven)"


def fetch_jars() -> Path:
    """The folder of Kafka's jars, which Maven fills once (44 MB)."""
    pom = HERE / "pom.xml"
    jars = CACHE / f"kafka-jars-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not jars.is_dir():
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            goal = ("dependency:copy-dependencies", "-DincludeScope=runtime")
            _run("mvn", "-q", "-B", "-f", str(pom), *goal, f"-DoutputDirectory={scratch}/jars")
            Path(scratch, "jars").rename(jars)
    return jars


def free_port() -> int:
    """A loopback port that nothing listens on now."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


class Broker:
    """Keeps its data in `folder`. `settings` add to or replace the server's properties.

    `listener` is one more, such as `SASL_SSL://127.0.0.1:9094`.
    """

    def __init__(
        self,
        folder: Path,
        *,
        port: int | None = None,
        listener: str = "",
        settings: Mapping[str, object] | None = None,
    ) -> None:
        self.port = port or free_port()
        self.hosts = f"127.0.0.1:{self.port}"
        self.process: subprocess.Popen[bytes] | None = None
        self.log = folder / "broker.log"
        self._folder = folder.resolve()
        controller = f"127.0.0.1:{free_port()}"
        listeners = ",".join(filter(None, [f"PLAINTEXT://{self.hosts}", listener]))
        self._settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": (
                "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL"
            ),
            "log.dirs": "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "group.initial.rebalance.delay.ms": 0,
            # After kill -9, the broker cannot register again until its old session is over.
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            **(settings or {}),
        }

    def start(self) -> None:
        """Return once the broker serves clients."""
        if problem := missing_tools():
            raise BrokerError(problem)
        logging = f"-Dlog4j2.configurationFile={HERE / 'log4j2.properties'}"
        java = (*JAVA, logging, "-cp", f"{fetch_jars()}/*")
        self._folder.mkdir(parents=True, exist_ok=True)
        file = self._folder / "server.properties"
        file.write_text("".join(f"{key}={value}\n" for key, value in self._settings.items()))
        if not (self._folder / "data" / "meta.properties").exists():
            formatting = ("format", f"--cluster-id={CLUSTER_ID}", "--config", str(file))
            _run(*java, "kafka.tools.StorageTool", *formatting, folder=self._folder)
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [*java, "kafka.Kafka", str(file)], cwd=self._folder, stdout=log, stderr=log
            )
        deadline = time.monotonic() + START_SECONDS
        try:
            while "Kafka Server started" not in (said := self.log.read_text(errors="replace")):
                if self.process.poll() is not None or time.monotonic() > deadline:
                    causes = [line for line in said.splitlines() if not line.startswith("\t")]
                    raise BrokerError("\n".join(["Kafka did not start.", *causes[-6:]]))
                time.sleep(0.05)
        except BaseException:
            self.kill()
            raise

    def kill(self) -> None:
        """End it as `kill -9` does. The data stays."""
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()


def _run(*command: str, folder: Path | None = None) -> None:
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if result.returncode:
        raise BrokerError(f"{command[0]} failed:\n{(result.stdout + result.stderr)[-2000:]}")


def main() -> None:
    """Serve until Ctrl-C."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9092)
    parser.add_argument("--data", type=Path, default=CACHE / "kafka", help="where topics are kept")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Broker(options.data, port=options.port) as broker:
            assert broker.process
            print(f"Kafka serves {broker.hosts}. Ctrl-C stops it.", flush=True)
            try:
                broker.process.wait()
            finally:
                broker.process.terminate()
                broker.process.wait()
            raise BrokerError(f"Kafka has stopped. See {broker.log}.")
    except BrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
