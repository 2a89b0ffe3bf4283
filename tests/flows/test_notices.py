"""What a scheduled run tells, and how it reaches a webhook that the test starts."""

import os
import socket
from datetime import date, datetime
from functools import partial

import pytest

from garansi.schemas.project import load_project
from garansi.schemas.schedule import NotificationSettings
from garansi.tasks.steps import store
from garansi.tasks.steps.schedule.notices import Notice, notices_on, recipients

UNITS = "unit,age\nA,365\nB,365\n"
HOOKED = NotificationSettings(webhook_env="HOOK")


def told(folder, summary):
    return {n.event: n.message for n in notices_on(load_project(folder), summary["run_id"])}


def test_a_move_is_told_only_beyond_the_set_share(project, run_plain):
    """With the claims unchanged, the reserve is in proportion to the cost of a repair."""
    for cost, as_of, expected in [
        (100, "2024-01-31", None),
        (109, "2024-02-29", None),
        (218, "2024-03-31", "rose by 100.0%"),
        (109, "2024-04-30", "fell by 50.0%"),
    ]:
        folder = project("unit,age\nA,100\n", UNITS, costs=f"per_repair = {cost}")
        message = told(folder, run_plain(folder, as_of)).get("moved")
        assert (expected in message) if expected else message is None


def test_an_export_from_before_the_month_end_is_stale(project, run_plain):
    folder = project("unit,age\nA,100\n", UNITS)
    summary = run_plain(folder, "2024-03-31")
    for written, stale in [("2024-04-01", False), ("2024-03-24", False), ("2024-03-02", True)]:
        os.utime(folder / "repairs.csv", (datetime.fromisoformat(written).timestamp(),) * 2)
        assert ("stale" in told(folder, summary)) == stale
    assert "since 2024-03-02, 29 days" in told(folder, summary)["stale"]


def test_old_content_is_stale_although_its_file_was_written_again(project, run_plain, monkeypatch):
    folder = project("unit,age\nA,100\n", UNITS)
    with monkeypatch.context() as patch:
        patch.setattr(store, "Store", partial(store.Store, started_at=datetime(2024, 3, 2)))
        run_plain(folder, "2024-02-29")
    assert "since 2024-03-02" in told(folder, run_plain(folder, "2024-03-31"))["stale"]


def test_broken_settings_leave_the_last_good_runs_recipients(project, run_plain):
    folder = project("unit,age\nA,100\n", UNITS, notifications='webhook_env = "HOOK"')
    run_plain(folder)
    (folder / "warranty.toml").write_text("[oops")
    assert recipients(folder) == HOOKED


@pytest.fixture
def send(receiver, monkeypatch):
    import garansi.flows  # noqa: F401  (turns Prefect's telemetry off first)
    from garansi.tasks import notifying

    monkeypatch.setenv("HOOK", receiver.url)
    monkeypatch.setattr(notifying, "_PAUSES", (0, 0))
    receiver.received.clear()
    notice = Notice("failed", "line 2: <!channel>", date(2024, 3, 31))
    return lambda settings=HOOKED: notifying.send(notice, "fleet", settings)


def test_the_webhook_gets_one_document_in_which_users_text_is_inert(send, receiver, caplog):
    caplog.set_level("DEBUG", "httpx")
    receiver.statuses[:] = [503, 429]
    assert send() == []
    assert "s3cret" not in caplog.text
    assert receiver.received == [
        {
            "text": "Warranty reserve of fleet as of 2024-03-31: the run failed\n"
            "line 2: ‹!channel›",
            "event": "failed",
            "project": "fleet",
            "as_of": "2024-03-31",
            "run_id": None,
            "message": "line 2: <!channel>",
        }
    ]


@pytest.mark.parametrize("statuses", [[404], [302], [500, 500, 500]])
def test_a_refusal_is_reported_without_the_address(send, receiver, statuses):
    receiver.statuses[:] = statuses
    assert send() == [f"The webhook answered {statuses[0]}."]
    assert (receiver.statuses, receiver.received) == ([], [])


def test_a_webhook_that_is_down_or_misspelt_is_reported_without_the_address(send, monkeypatch):
    with socket.socket() as deaf:  # bound, but not listening
        deaf.bind(("127.0.0.1", 0))
        for port in (deaf.getsockname()[1], "port"):
            monkeypatch.setenv("HOOK", f"http://127.0.0.1:{port}/s3cret-token")
            assert send() == ["The webhook could not be reached."]


def test_unwanted_events_are_not_sent_and_a_missing_address_is_reported(
    send, receiver, monkeypatch
):
    assert send(NotificationSettings(webhook_env="HOOK", on=["moved"])) == []
    monkeypatch.delenv("HOOK")
    assert "is not set" in send()[0]
    assert receiver.received == []
