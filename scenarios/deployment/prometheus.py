"""A real Prometheus and Alertmanager, configured as shipped and pointed at a stack on loopback."""

import shutil
import subprocess
from contextlib import contextmanager

import httpx
import yaml

from scenarios.deployment.compose import DOT_ENV, ROOT

ALERTMANAGER = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")


@contextmanager
def prometheus(folder, stack):
    """Yields a function from a query to its series. Docker's name look-up is all that differs."""
    shutil.copytree(ROOT / "infra/prometheus", folder)
    config = yaml.safe_load((folder / "prometheus.yml").read_text())
    for name, secret in stack.compose["secrets"].items():
        (folder / name).write_text(DOT_ENV[secret["environment"]])
    for job in config["scrape_configs"]:
        [lookup], login = job.pop("dns_sd_configs"), job["authorization"]
        targets = [stack.network.address(name, lookup["port"]) for name in lookup["names"]]
        job["static_configs"] = [{"targets": targets}]
        login["credentials_file"] = login["credentials_file"].replace("/run/secrets", str(folder))
    [[manager]] = (each["static_configs"] for each in config["alerting"]["alertmanagers"])
    manager["targets"] = [stack.network.address(*each.split(":")) for each in manager["targets"]]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    address = stack.network.address("prometheus", 9090)
    command = [
        *("prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"),
        *(f"--web.listen-address={address}", "--log.level=warn"),
    ]

    def query(expression):
        try:
            answer = client.get(f"http://{address}/api/v1/query", params={"query": expression})
        except httpx.TransportError:
            return []
        assert answer.status_code in (200, 503), answer.text
        return answer.json()["data"]["result"] if answer.is_success else []

    with httpx.Client(trust_env=False) as client, subprocess.Popen(command, cwd=folder) as server:
        try:
            yield query
        finally:
            server.kill()


@contextmanager
def alertmanager(folder, stack):
    """Yields a function that lists its alerts."""
    address = stack.network.address("alertmanager", 9093)
    flags = stack.compose["services"]["alertmanager"]["command"]
    flags = flags.replace("=/etc/", f"={ROOT}/infra/").replace("=/alertmanager", f"={folder}")
    command = [ALERTMANAGER, *flags.split(), f"--web.listen-address={address}", "--log.level=warn"]

    def alerts():
        try:
            return client.get(f"http://{address}/api/v2/alerts").json()
        except httpx.TransportError:
            return []

    with httpx.Client(trust_env=False) as client, subprocess.Popen(command) as server:
        try:
            yield alerts
        finally:
            server.kill()
