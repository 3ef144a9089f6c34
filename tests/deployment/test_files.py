"""What can be known of the deployment's files without running them."""

import json
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from crowdtwin_services.runtime.metrics import Metrics
from scenarios.deployment.compose import DOT_ENV, FILE, ROOT, SERVICES, read_compose

RULES = ROOT / "infra/prometheus/rules.yml"
DASHBOARD = ROOT / "infra/grafana/dashboards/crowdtwin.json"


def test_the_compose_file_follows_the_schema():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    result = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_every_container_is_checked_and_published_on_loopback_alone():
    compose = read_compose(DOT_ENV)
    others = "kafka", "prometheus", "alertmanager", "grafana"
    assert set(compose["services"]) == {*SERVICES, *others}
    for service in compose["services"].values():
        assert service["healthcheck"]["test"] and service["cap_drop"] == ["ALL"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source, *_ in (volume.split(":") for volume in service["volumes"]):
            assert source in compose["volumes"] or (ROOT / source).is_dir()


@pytest.mark.parametrize("secret", DOT_ENV)
def test_no_secret_has_a_default(secret):
    with pytest.raises(KeyError, match=secret):
        read_compose({name: value for name, value in DOT_ENV.items() if name != secret})


def test_the_image_copies_what_its_context_holds_and_does_not_run_as_root():
    lines = [line.split() for line in (ROOT / "infra/Dockerfile").read_text().splitlines()]
    copies = [words[1:-1] for words in lines if words[:1] == ["COPY"] and words[1][0] != "-"]
    let_in = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert {source for sources in copies for source in sources} == set(let_in)
    assert all((ROOT / source).exists() for source in let_in)
    assert ["USER", "10001"] in lines


def test_the_alert_rules_pass_their_cases():
    if not shutil.which("promtool"):
        pytest.skip("needs promtool (Debian: prometheus)")
    command = ["promtool", "test", "rules", RULES.with_name("rules.test.yml")]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_each_alert_has_a_case_and_an_entry_in_the_runbook():
    alerts = {rule["alert"] for rule in yaml.safe_load(RULES.read_text())["groups"][0]["rules"]}
    cases = re.findall(r"alertname: (\w+)", RULES.with_name("rules.test.yml").read_text())
    entries = re.findall(
        r"^### (\w+)$", (ROOT / "docs/operators/runbook.md").read_text(), re.MULTILINE
    )
    assert alerts == set(cases) == set(entries)


def test_rules_and_dashboard_name_real_metrics_and_the_manual_lists_them_all():
    metrics = {metric.name for metric in Metrics().registry.collect()}
    metrics = {name for name in metrics if name.startswith("crowdtwin_")}

    def named(file):
        names = re.findall(r"crowdtwin_\w+", file.read_text())
        return {re.sub("_(total|bucket|sum)$", "", name) for name in names}

    assert named(RULES) | named(DASHBOARD) <= metrics <= named(ROOT / "docs/operators/operating.md")


def test_the_dashboard_uses_the_provisioned_data_source():
    provisioned = ROOT / "infra/grafana/provisioning/datasources/prometheus.yml"
    [source] = yaml.safe_load(provisioned.read_text())["datasources"]
    panels = [panel for panel in json.loads(DASHBOARD.read_text())["panels"] if "targets" in panel]
    assert {panel["datasource"]["uid"] for panel in panels} == {source["uid"]}
