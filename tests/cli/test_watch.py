import json
import signal
import subprocess
from contextlib import contextmanager

from tests.support import forking
from tests.support.service import STOPLINE, clean_environment


@contextmanager
def watching(service, *arguments):
    command = [*STOPLINE, "watch", "--url", service.url, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with forking.Popen(command, **pipes, text=True, env=clean_environment()) as process:
        try:
            assert process.stderr.readline().startswith("Watching")
            yield process
        finally:
            process.kill()


def test_new_verdicts_come_as_json_and_ctrl_c_is_quiet(service, campaign):
    service.post(*campaign.accepted("old"))
    with watching(service, campaign, "--json") as watch:
        service.post({"campaign": campaign + "x", "component": "elsewhere"}, campaign.started("new"))
        verdict = json.loads(watch.stdout.readline())
        assert (verdict["component"], verdict["trigger"], verdict["seq"]) == ("new", "start", 1)
        watch.send_signal(signal.SIGINT)
        assert (watch.wait(), watch.stdout.read(), watch.stderr.read()) == (130, "", "")


def test_old_decisions_can_be_replayed(service, campaign):
    service.post(*campaign.accepted("a"))
    with watching(service, campaign, "--replay", "--decisions") as watch:
        assert watch.stdout.readline() == f"ACCEPT    {campaign}/a  0 failures in 10 hours\n"
        assert "Accepted at 4.394 hours" in watch.stdout.readline()
