from scenarios.deployment.compose import SERVICES
from scenarios.deployment.disk import small_disk
from scenarios.deployment.faults import SITE_FILE, Drill
from scenarios.deployment.stacks import EmbeddedStack


def test_nothing_is_lost_or_done_twice_through_a_kill_a_full_disk_and_repeats(tmp_path, cli):
    with (
        small_disk(tmp_path / "disk", megabytes=64) as disk,
        EmbeddedStack(tmp_path, SITE_FILE, data=disk.folder / "data") as stack,
    ):
        second = cli("run", SITE_FILE, "--data", disk.folder / "data", "--port", 0)
        assert second.returncode == 2 and "another crowdtwin is using" in second.stderr
        drill = Drill(stack)
        drill.accept_advice()
        drill.act()
        drill.kill(*SERVICES)
        drill.fill_disk(disk, seconds=3)
        drill.repeat_everything()
        counts = drill.audit()
    assert counts["outcomes"] >= 2 and counts["versions"] >= 1
