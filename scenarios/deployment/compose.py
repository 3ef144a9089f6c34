"""docker-compose.yml, read as Compose reads it and moved to loopback."""

import re
import shlex
from collections import defaultdict
from pathlib import Path

import yaml

from infra.kafka.broker import free_port

ROOT = Path(__file__).parents[2]
FILE = ROOT / "docker-compose.yml"
SERVICES = ("perception", "fusion", "simulation", "intervention", "console")
OPERATOR_TOKEN = "operator-token-of-the-tests"
DOT_ENV = {
    "CROWDTWIN_OPERATOR_TOKENS": f"ada:{OPERATOR_TOKEN}",
    "PROMETHEUS_TOKEN": "prometheus-token-of-the-tests",
    "GRAFANA_PASSWORD": "grafana-password-of-the-tests",
}
VARIABLE = re.compile(r"\$\{(\w+):([-?])([^}]*)\}")


def read_compose(variables):
    """The file with its variables filled in. Raises `KeyError` for a required one that is unset."""

    def value(match):
        name, kind, default = match.groups()
        return variables[name] if kind == "?" else variables.get(name, default)

    def filled(node):
        if isinstance(node, dict):
            return {key: filled(child) for key, child in node.items()}
        if isinstance(node, list):
            return [filled(child) for child in node]
        return VARIABLE.sub(value, node) if isinstance(node, str) else node

    return filled(yaml.safe_load(FILE.read_text()))


class Network:
    """Gives each container's port a free one on loopback, so wrong wiring connects to nothing."""

    def __init__(self):
        self._ports = defaultdict(self._unused_port)

    def port(self, container, port):
        return self._ports[container, int(port)]

    def address(self, container, port):
        return f"127.0.0.1:{self.port(container, port)}"

    def command(self, container, command, sites):
        """A container's arguments, with nothing changed but addresses and the sites' folder."""
        command = re.sub(r"([a-z]+):(\d+)", lambda m: self.address(*m.groups()), command)
        command = re.sub(r"(?<=-port )\d+", lambda m: str(self.port(container, m[0])), command)
        moved = {"0.0.0.0": "127.0.0.1", "/sites": str(sites)}
        return [moved.get(word, word) for word in shlex.split(command)]

    def _unused_port(self):
        while (port := free_port()) in self._ports.values():
            pass
        return port


def broker_settings(compose):
    """The server properties that the Kafka image makes of its environment, less the addresses."""
    environment = compose["services"]["kafka"]["environment"]
    settings = {
        k.removeprefix("KAFKA_").lower().replace("_", "."): v for k, v in environment.items()
    }
    placed = ("listeners", "advertised.listeners", "controller.quorum.voters", "log.dirs")
    return {key: value for key, value in settings.items() if key not in placed}
