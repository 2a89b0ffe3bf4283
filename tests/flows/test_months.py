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


@pytest.fixture
def last_firing():
    from garansi.flows import cron

    return lambda now, line, zone="UTC": cron.last_firing(
        ScheduleSettings(cron=line, timezone=zone), now
    )


def test_the_last_firing_follows_the_zones_summer_time(last_firing):
    berlin = ("0 6 2 * *", "Europe/Berlin")
    assert last_firing(FIRED, *berlin) == datetime(2024, 4, 2, 4, tzinfo=UTC)
    assert last_firing(FIRED.replace(hour=3), *berlin) == datetime(2024, 3, 2, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("line", "fired"),
    [
        ("0 6 1-7 * */7", "2024-04-02T06:00Z"),  # each of the first seven days, or any Sunday
        ("0 6 * * L5", "2024-03-29T06:00Z"),
        ("0 6 L * *", "2024-03-31T06:00Z"),
        ("0 6 * * mon#1", "2024-04-01T06:00Z"),
        ("0 6 29 2 *", "2024-02-29T06:00Z"),
        ("* * * 1 *", "2024-01-31T23:59Z"),
    ],
)
def test_a_cron_line_is_read_as_prefect_reads_it(last_firing, line, fired):
    assert last_firing(FIRED, line) == datetime.fromisoformat(fired)


@pytest.mark.parametrize("line", ["0 6 * * 5L", "0 6 LW * *", "0 6 31 2 *", "0 6 1 smarch *"])
def test_a_line_that_prefect_would_never_fire_stops_only_the_schedule(last_firing, line):
    assert parse_settings(f'{MINIMAL}[schedule]\ncron = "{line}"').schedule.cron == line
    with pytest.raises(GaransiError, match="Prefect would never fire"):
        last_firing(FIRED, line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[schedule]\ncron = "monthly"', "line 6.*minute, hour, day"),
        ('[schedule]\ncron = "0 25 1 * *"', "bad hour"),
        ('[schedule]\ncron = "0 6 32 2 *"', "day-of-month"),
        ('[schedule]\ntimezone = "Jakarta"', "not a time zone"),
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
