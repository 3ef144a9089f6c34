"""The commands of docker-compose.yml, each in its own process, on a real Kafka and Prometheus.

The tests share one running stack, since starting it is most of their time.
"""

import json
import shutil
import subprocess
import sys
import time

import pytest

from crowdtwin_services.wire import pb
from infra.kafka.broker import free_port, missing_tools
from scenarios.deployment.compose import DOT_ENV, OPERATOR_TOKEN, ROOT, SERVICES
from scenarios.deployment.faults import SITE, SITE_FILE, Drill
from scenarios.deployment.prometheus import ALERTMANAGER, alertmanager, prometheus
from scenarios.deployment.stacks import ComposeStack
from scenarios.waiting import wait_for

PASSWORD = "camera@pass/word#1"
LOBBY = """
floor: [[0, 0], [10, 0], [10, 10], [0, 10]]
alarms: {escalate_after: 5}
cameras:
  dead:
    source: rtsp://viewer:${LOBBY_PASSWORD}@127.0.0.1:PORT/stream
    points:
      - {pixel: [0, 0], floor: [0, 10]}
      - {pixel: [640, 0], floor: [10, 10]}
      - {pixel: [640, 480], floor: [10, 0]}
      - {pixel: [0, 480], floor: [0, 0]}
"""


@pytest.fixture(scope="module")
def stack(tmp_path_factory, yolo_weights):
    if problem := missing_tools():
        pytest.skip(problem)
    folder, sites = tmp_path_factory.mktemp("stack"), tmp_path_factory.mktemp("sites")
    shutil.copy(SITE_FILE, sites)
    (sites / "lobby.yaml").write_text(LOBBY.replace("PORT", str(free_port())))
    cameras_env = {"LOBBY_PASSWORD": PASSWORD, "CROWDTWIN_WEIGHTS": str(yolo_weights)}
    with ComposeStack(folder, sites, data=folder / "kafka", cameras_env=cameras_env) as stack:
        yield stack
        print(stack.logs())


@pytest.fixture(scope="module")
def alerts(stack, tmp_path_factory):
    if not ALERTMANAGER:
        pytest.skip("needs Alertmanager (Debian: prometheus-alertmanager)")
    with alertmanager(tmp_path_factory.mktemp("alerts"), stack) as alerts:
        yield alerts


@pytest.fixture(scope="module")
def query(stack, alerts, tmp_path_factory):
    if not shutil.which("prometheus"):
        pytest.skip("needs Prometheus (Debian: prometheus)")
    with prometheus(tmp_path_factory.mktemp("watch") / "prometheus", stack) as query:
        yield query


@pytest.fixture(scope="module")
def drill(stack):
    drill = Drill(stack)
    drill.accept_advice()
    return drill


def test_each_containers_health_check_passes(stack):
    for name in SERVICES:
        kind, python, flag, code = stack.compose["services"][name]["healthcheck"]["test"]
        assert (kind, python) == ("CMD", "python")
        code = code.replace("127.0.0.1:8080", stack.network.address(name, 8080))
        subprocess.run([sys.executable, flag, code], check=True)


def test_prometheus_answers_every_dashboard_query_and_alerts_on_a_dead_camera(query, drill):
    def firing():
        time.sleep(0.2)
        return query('ALERTS{alertname="CameraDown", alertstate="firing"}')

    [alert] = wait_for(firing, 120, "the alert")
    assert (alert["metric"]["site"], alert["metric"]["camera"]) == ("lobby", "dead")
    dashboard = json.loads((ROOT / "infra/grafana/dashboards/crowdtwin.json").read_text())
    for panel in dashboard["panels"]:
        for target in panel.get("targets", []):
            expression = target["expr"].replace("$site", ".*")
            wait_for(lambda expression=expression: query(expression), 120, expression)
    assert [series["value"][1] for series in query("up")] == ["1"] * len(SERVICES)
    assert not query('crowdtwin_zone_people{site="lobby"}')


def test_an_alarm_that_nobody_answers_reaches_whoever_is_on_call(query, alerts):
    def unanswered():
        time.sleep(0.2)
        wanted = {"alertname": "AlarmUnanswered", "site": "lobby", "condition": "blind_camera"}
        return [alert for alert in alerts() if wanted.items() <= alert["labels"].items()]

    [alert] = wait_for(unanswered, 120, "the alert")
    assert alert["receivers"] == [{"name": "on-call"}]


def test_no_secret_shows_in_a_log_a_metric_or_a_page(stack, drill):
    console = stack.programs["console"]
    pages = [console.get(path) for path in ("/", "/api/sites", "/api/cameras?site=lobby")]
    pages += [program.get("/metrics") for program in stack.programs.values()]
    assert all(page.is_success for page in pages)
    cameras = stack.call("perception", "ListCameras", pb.SiteRequest(site="lobby"))
    shown = stack.logs() + str(cameras) + "".join(page.text for page in pages)
    assert "127.0.0.1" in shown and SITE in shown
    for secret in ("camera@", "camera%40", "word#1", OPERATOR_TOKEN, DOT_ENV["PROMETHEUS_TOKEN"]):
        assert secret not in shown


def test_nothing_is_lost_or_done_twice_through_kills_a_broker_restart_and_repeats(drill):
    drill.act()
    drill.kill(*SERVICES)
    drill.act()
    drill.restart_broker()
    drill.repeat_everything()
    counts = drill.audit()
    assert counts["outcomes"] >= 2 and counts["versions"] >= 1
