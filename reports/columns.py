"""The columns of the workbook's tables."""

from dataclasses import replace

from .sheets import DATE, FRACTION, MONEY, PERCENT, WHOLE, Column

_PRODUCT = Column("product", "Product", width=22)
_SEGMENT = (_PRODUCT, Column("component", "Component", width=22))


def _amount(key: str, title: str, summed: bool = True) -> Column:
    return Column(key, title, MONEY, 18, summed)


def by_product(titles: dict[str, str]) -> tuple[Column, ...]:
    return _PRODUCT, *(_amount(key, title) for key, title in titles.items())


def segments(has_open_claims: bool) -> tuple[Column, ...]:
    """They print on three pages: the money, the claims, and the words."""
    return (
        *_SEGMENT,
        _amount("reserve", "Reserve"),
        _amount("low", "Low (90%)", summed=False),
        _amount("high", "High (90%)", summed=False),
        _amount("unreported", "Not yet reported"),
        _amount("current", "Current"),
        _amount("non_current", "Non-current"),
        _amount("undiscounted", "Undiscounted"),
        Column("units", "Units", WHOLE, 10),
        Column("units_in_cover", "Units in cover", WHOLE, 10),
        Column("claims", "Claims so far", WHOLE, 10, summed=True),
        Column("future_claims", "Claims to come", FRACTION, 13, summed=True),
        Column("claims_per_unit", "Claims per unit", FRACTION, 10),
        Column("claim_cost", "Cost per claim", MONEY, 12),
        Column("borrowed", "Borrowed", PERCENT, 11),
        Column("extrapolated", "Extrapolated", PERCENT, 13),
        Column("model", "Leading model", width=24),
        Column("cost_basis", "Source of the cost", width=28),
        Column("warnings", "Warnings", width=56 - 14 * has_open_claims),
        *[_amount("open_claims", "Open claims")] * has_open_claims,
    )


SUMMARY = (
    Column("item", "Item", width=40),
    Column("value", "Value", MONEY, 20),
    Column("remark", "Remark", width=80),
)
CHANGES = (*_SEGMENT, Column("cause", "Cause", width=40), _amount("amount", "Amount"))
CASH_FLOWS = (
    *_SEGMENT,
    Column("month", "Month", DATE, 13),
    Column("expected_claims", "Expected claims", FRACTION, 17, summed=True),
    _amount("expected_cost", "Expected cost"),
    _amount("present_value", "Present value"),
)
JOURNAL = (
    Column("date", "Date", DATE, 13),
    Column("account", "Account", width=32),
    _PRODUCT,
    Column("description", "Description", width=40),
    _amount("debit", "Debit"),
    _amount("credit", "Credit"),
)
ASSUMPTIONS = (Column("item", "Item", width=24), Column("value", "Assumption", width=116))
REJECTED = (
    Column("table", "Table", width=10),
    Column("file", "File", width=20),
    Column("line", "Line", "0", 9),
    Column("column", "Column", width=12),
    Column("value", "Value", width=18),
    Column("reason", "Reason", width=36),
    Column("raw", "Row as written", width=45),
)
FINDINGS = (
    *_SEGMENT,
    Column("kind", "Kind", width=10),
    _amount("amount", "Amount", summed=False),
    Column("text", "Finding", width=76),
)
SENSITIVITIES = (
    Column("assumption", "If", width=50),
    _amount("reserve", "Reserve", summed=False),
    _amount("change", "Change", summed=False),
)
CAMPAIGNS = (
    _PRODUCT,
    Column("campaign", "Campaign", width=40),
    Column("repairs", "Repairs", WHOLE, 12, summed=True),
    _amount("cost", "Cost"),
)
EXCHANGE_RATES = (
    *_SEGMENT,
    Column("currency", "Currency", width=12),
    Column("rate", "Rate", "#,##0.000000"),
    Column("share", "Share of the cost", PERCENT, 18),
)
MODELS = (
    *(replace(column, width=15) for column in _SEGMENT),
    Column("model", "Model", width=21),
    Column("status", "Verdict", width=10),
    Column("weight", "Weight", PERCENT, 8),
    Column("aic", "AIC", "#,##0.0", 11),
    Column("distance", "D", "0.0000", 7),
    Column("p_value", "p-value", "0.000", 8),
    Column("index_of_fit", "Index of fit", "0.0000", 7),
    Column("note", "Why", width=28),
    Column("parameters", "Parameters", width=26),
)
TESTS = (
    *_SEGMENT,
    Column("test", "Test", width=22),
    Column("subject", "Of", width=44),
    Column("statistic", "Statistic", FRACTION, 11),
    Column("p_value", "p-value", "0.000", 9),
    Column("decision", "Decision", width=20),
)
