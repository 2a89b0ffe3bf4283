"""Adoption, open claims, recoveries, campaigns and currencies, against plain arithmetic."""

from datetime import date

from pytest import approx

MAY, JUNE, JULY = "2025-05-31", "2025-06-30", "2025-07-31"
PROVISION = "Warranty provision"


def cent(amount):
    return approx(amount, abs=0.021)


def test_the_first_close_opens_from_the_ledger_and_moves_by_its_own_month(company, cli):
    company.settle(f"[opening]\ndate = {MAY}\nbalance = 1000")
    company.close(JUNE)
    issued = 100 * company.rate(JUNE) * company.days_left(JUNE, since=date.fromisoformat(MAY))
    paid = 100 * (company.count(JUNE) - company.count(MAY))
    true_up = company.reserve(JUNE) - 1000 - issued + paid
    assert company.moved() == cent(
        {
            "opening": 1000,
            "new_warranties": issued,
            "payments": -paid,
            "estimate_change": true_up,
            "unwinding": 0,
            "closing": company.reserve(JUNE),
        }
    )
    assert company.posted(PROVISION) == cent(
        {"Warranties issued": issued, "Payments": -paid, "True-up on adoption": true_up}
    )
    company.close(JULY)
    assert "adoption" not in company.causes()
    assert cli("verify", company.folder, "2025-06", "--json").json["verdict"] == "verified"


def test_balances_by_product_keep_one_that_has_no_units(company):
    company.settle(f"[opening]\ndate = {MAY}\nbalance = {{ Pump = 900, valve = 50 }}")
    summary = company.run(JUNE)
    rows = {row["product"]: row for row in summary["rollforward"]}
    assert (rows["pump"]["opening"], rows["valve"]["estimate_change"]) == (900, -50)
    assert any("'valve', which is not in the data" in text for text in summary["warnings"])


def test_an_opening_balance_before_any_sale_or_after_the_month(company, cli):
    company.settle("[opening]\ndate = 2022-12-31\nbalance = 70")
    company.run(JUNE)
    assert company.causes() == {"adoption": -70}
    company.settle(f"[opening]\ndate = {JULY}\nbalance = 70")
    assert "cannot be closed" in company.run(JUNE)["warnings"][0]
    assert "the date of the balance in [opening]" in cli("close", company.folder, "2025-06").err


def test_an_opening_balance_added_after_the_first_close_is_said_to_have_no_effect(company):
    company.close(JUNE)
    company.settle(f"[opening]\ndate = {MAY}\nbalance = 1000")
    assert "only the first close opens from it" in company.run(JULY)["warnings"][0]


def test_open_claims_are_failures_at_the_mean_cost_and_are_paid_when_settled(company, cli):
    company.settle(log='open = { Type = ["In review"] }')
    unsettled = [f"O{n},U2501-{n + 2},seal,2025-06-2{n},{n * 10},In review," for n in range(3)]
    company.log("repairs-06.csv", *unsettled)
    june = company.close(JUNE)
    future = 100 * company.rate(JUNE, more=3) * company.days_left(JUNE)
    assert (june["open_claims"], june["reserve"]) == (300, cent(future + 300))
    assert company.moved()["payments"] == -100 * company.count(JUNE)
    for view, column in (("cohorts", "reserve"), ("cash_flows", "present_value")):
        assert float(sum(row[column] for row in company.view(view))) == june["reserve"]
    assert june["low"] > 300

    company.log("repairs-07.csv", "O0,U2501-2,seal,2025-06-20,170,Repair,")
    july = company.close(JULY)
    mean = (100 * company.count(JULY) + 170) / (company.count(JULY) + 1)
    assert july["open_claims"] == cent(2 * mean)
    assert company.moved()["payments"] == -170 - 100 * (company.count(JULY) - company.count(JUNE))
    assert company.causes()["corrected data"] == cent(70)
    assert cli("verify", company.folder, "2025-07", "--json").json["verdict"] == "verified"


def test_open_claims_that_are_dear_or_old_are_pointed_out(company):
    company.settle(log='open = { Type = ["In review"] }')
    company.log("repairs-06.csv", "O1,U2301-5,seal,2023-06-20,9000,In review,")
    warnings = " ".join(company.run(JUNE)["warnings"])
    assert "9,000.00 USD on 1 open claim" in warnings and "over a year ago still open" in warnings


def test_recoveries_leave_the_reserve_gross_and_are_an_asset(company):
    company.settle(log='recoveries = { Type = ["Chargeback"] }')
    # It has the id of the claim that it is for, and comes in a later file.
    company.log("repairs2.csv", "CU2301-0,U2301-0,seal,2025-05-20,-480,Chargeback,")
    june = company.close(JUNE)
    assert june["reserve"] == cent(company.reserve(JUNE))
    assert june["recoverable"] == cent(june["reserve"] * 480 / (100 * company.count(JUNE)))
    company.log("repairs3.csv", "R2,U2301-1,seal,2025-07-20,-60,Chargeback,")
    july = company.close(JULY)
    assert company.moved()["payments"] == -100 * (company.count(JULY) - company.count(JUNE))
    assert company.posted("Supplier recoveries receivable") == cent(
        {
            "Recoveries expected": june["recoverable"] - july["recoverable"] - 60,
            "Recoveries received": 60,
        }
    )


def test_a_campaign_is_paid_from_its_adjustment_and_stays_out_of_the_fit(company, cli):
    names = 'reason = "Field action on lot 7"'
    company.settle(
        f"[[adjustments]]\namount = 500\n{names}", log='campaigns = { Type = ["Field action"] }'
    )
    company.log("repairs2.csv", "F1,U2301-5,hose,2025-06-20,200,Field action,")
    june = company.close(JUNE)
    assert (june["reserve"], june["adjustments"]) == (cent(company.reserve(JUNE)), 300)
    reason = names.split('"')[1]
    assert company.posted(PROVISION)[f"Adjustment: {reason}"] == 500
    assert "Campaign costs not provided for" not in company.posted(PROVISION)

    company.log("repairs3.csv", "F2,U2301-6,hose,2025-07-20,420,Field action,")
    assert company.close(JULY)["adjustments"] == 0
    assert company.moved()["payments"] == -420 - 100 * (company.count(JULY) - company.count(JUNE))
    assert company.causes()["campaigns"] == 120 and "adjustments" not in company.causes()
    assert cli("verify", company.folder, "2025-07", "--json").json["verdict"] == "verified"


def test_words_that_read_like_a_secret_cannot_part_an_adjustment_from_its_campaign(company, cli):
    line = '[[adjustments]]\namount = 500\nreason = "Door access key: Smart token: recall"\n'
    log = 'campaigns = { Type = ["Smart token: recall"] }'
    company.log("repairs2.csv", "F1,U2301-5,hose,2025-06-20,200,Smart token: recall,")
    company.settle(line, log=log)
    assert "without the campaign that it names" in cli("check", company.folder).err
    company.settle(f'{line}campaign = "Smart token: recall"', log=log)
    assert company.run(JUNE)["adjustments"] == 300


def test_an_adjustment_that_ends_releases_only_what_its_campaign_left(company):
    line = '[[adjustments]]\namount = 5000\nreason = "Lot 7"\ncampaign = "Recall"\nend = 2025-07-25'
    company.settle(line, log='campaigns = { Type = ["Recall"] }')
    company.log("repairs2.csv", "F1,U2301-5,hose,2025-07-20,3000,Recall,")
    company.close(JUNE)
    company.run(JULY)
    assert company.causes()["adjustments"] == -2000 and "campaigns" not in company.causes()


def in_euros(company, last="2025-07,1.5"):
    """Every second claim is for 80 euros, which are 100 until July."""
    company.settle('[rates]\nfiles = "rates.csv"')
    rows = [
        f"C{unit},{unit},seal,{day},{'80,Repair,EUR' if unit[-1] == '0' else '100,Repair,USD'}"
        for unit, day in company.claims
    ]
    company.log("repairs.csv", *rows)
    months = [f"{year}-{month:02d}" for year in (2023, 2024, 2025) for month in range(1, 13)]
    rates = [f"EUR,{month},1.25" for month in months[:30]]
    company.write("rates.csv", "currency,month,rate", *rates, *[f"EUR,{last}"] * bool(last))


def test_claims_are_paid_at_their_months_rate_and_reserved_at_the_closing_one(company, cli):
    in_euros(company)
    assert company.close(JUNE)["reserve"] == cent(company.reserve(JUNE))
    july = company.close(JULY)
    euros = sum(unit[-1] == "0" and str(day) <= JULY for unit, day in company.claims)
    rise = 20 * euros / company.count(JULY)
    assert july["reserve"] == cent(company.reserve(JULY) * (100 + rise) / 100)
    assert company.moved()["payments"] == -(80 * 1.5 + 100)
    older = company.days_left(JULY) - company.days_left(JULY, since=date.fromisoformat(JUNE))
    exchange = rise * company.rate(JULY) * older
    assert company.causes()["exchange rates"] == cent(exchange)
    assert abs(company.causes().get("claim cost", 0)) <= 0.01
    assert company.posted("Exchange gains and losses") == cent({"Exchange rates": -exchange})
    assert cli("verify", company.folder, "2025-07", "--json").json["verdict"] == "verified"
    causes = cli("diff", company.folder, "2025-06", "2025-07", "--json").json
    assert sum(causes["causes"].values()) == approx(causes["change"])


def test_a_missing_rate_names_the_currency_and_the_month(company, cli):
    in_euros(company, last=None)
    found = cli("what-if", company.folder, "--as-of", JULY)
    assert found.status == 2
    assert "no rate of EUR for 2025-07, and repairs.csv, line 56 needs it" in found.err
    found = cli("what-if", company.folder, "--as-of", "2025-07-02")
    assert "no rate of EUR for 2025-07, and the claims to come" in found.err


def test_a_project_that_uses_none_of_these_has_no_further_lines(company):
    company.close(JUNE)
    july = company.close(JULY)
    assert (july["open_claims"], july["recoverable"]) == (0, 0)
    assert set(company.posted(PROVISION)) == {"Warranties issued", "Payments", "Change in estimate"}
    assert not any(company.view(name) for name in ("campaigns", "recoveries", "exchange_rates"))
