"""Which months are due. Expected dates are read off a calendar."""

from datetime import UTC, date, datetime

import pytest

from garansi.schemas.errors import GaransiError
from garansi.schemas.project import parse_settings
from garansi.schemas.schedule import ScheduleSettings
from garansi.tasks.steps.schedule.months import months_between, months_due, scheduled_as_of

MINIMAL = '[repairs]\nfiles = "r.csv"\n[warranty]\nmonths = 1\n'
FIRED = datetime(2024, 4, 2, 6, tzinfo=UTC)


def figure(as_of, started="2024-01-02", close=None):
    started_at = datetime.fromisoformat(started)
    return {"as_of": date.fromisoformat(as_of), "started_at": started_at, "close": close}


def due(*runs, most=12):
    return [str(month) for month in months_due(runs, date(2024, 3, 31), FIRED, most)]


@pytest.mark.parametrize(
    ("scheduled", "zone", "as_of"),
    [
        ("2026-10-31T17:00Z", "Asia/Jakarta", "2026-10-31"),  # midnight on the first, there
        ("2026-10-31T17:00Z", "UTC", "2026-09-30"),
        ("2026-11-01T03:00Z", "America/Los_Angeles", "2026-09-30"),  # still October there
        ("2024-03-01T00:00Z", "UTC", "2024-02-29"),
    ],
)
def test_the_month_is_that_of_the_schedules_zone(scheduled, zone, as_of):
    assert str(scheduled_as_of(datetime.fromisoformat(scheduled), zone)) == as_of


def test_missed_months_come_first_and_in_order():
    assert due(figure("2023-12-31")) == ["2024-01-31", "2024-02-29", "2024-03-31"]
    assert due(figure("2024-02-10")) == ["2024-02-29", "2024-03-31"]
    assert due() == ["2024-03-31"]


def test_the_catch_up_keeps_to_the_latest_months():
    assert due(figure("2019-12-31"), most=1) == ["2024-02-29", "2024-03-31"]
    assert due(figure("2019-12-31"), most=0) == ["2024-03-31"]


def test_a_month_is_run_again_unless_closed_or_run_since_it_was_due():
    assert due(figure("2024-03-31", "2024-04-01")) == ["2024-03-31"]
    assert due(figure("2024-03-31", "2024-04-01", "closed")) == []
    assert due(figure("2024-03-31", "2024-06-05")) == []


def test_a_range_holds_both_its_ends():
    assert months_between(date(2023, 12, 31), date(2024, 1, 31)) == [
        date(2023, 12, 31),
        date(2024, 1, 31),
    ]
    assert months_between(date(2024, 2, 1), date(2024, 1, 31)) == []


def test_the_last_firing_follows_the_zones_summer_time():
    schedule = ScheduleSettings(cron="0 6 2 * *", timezone="Europe/Berlin")
    assert schedule.last_fired(FIRED) == datetime(2024, 4, 2, 4, tzinfo=UTC)
    assert schedule.last_fired(FIRED.replace(hour=3)) == datetime(2024, 3, 2, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[schedule]\ncron = "monthly"', "line 6.*minute, hour, day"),
        ('[schedule]\ncron = "0 25 1 * *"', "bad hour"),
        ('[schedule]\ncron = "0 6 31 2 *"', "day-of-month"),
        ('[schedule]\ntimezone = "Jakarta"', "no time zone"),
        ('[notifications]\nblock = "finance"', "type and name"),
        ('[notifications]\nwebhook_env = "https://chat.example/s3cret"', "environment variable"),
        ('[notifications]\nwebhook = "https://chat.example/s3cret"', "Did you mean webhook_env"),
    ],
)
def test_bad_settings_are_named_and_no_secret_is_repeated(text, message):
    with pytest.raises(GaransiError, match=message) as caught:
        parse_settings(MINIMAL + text)
    assert caught.value.exit_status == 2
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--from", "January"], "not a month"),
        (["--from", "2024-05", "--to", "2024-03"], "is after"),
        (["--from", "2024-05", "--to", "2199-01"], "has not ended"),
    ],
)
def test_backfill_refuses_a_range_that_cannot_be_run(project, cli, options, message):
    outcome = cli("backfill", project("unit,age\nA,1\n"), *options)
    assert (outcome.status, message in outcome.err) == (2, True)
