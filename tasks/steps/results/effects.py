"""A segment's effects as rows of the views `effects` and `findings`."""

from ....models.accounting.money import cents
from ....models.exposure.calendar import first_day
from ....models.forecast.explaining import Explanation
from ....warehouse.connection import Row


def effect_tables(explanation: Explanation) -> dict[str, list[Row]]:
    return {
        "effects": [
            {
                "kind": band.kind,
                "month": first_day(round(month)),
                "factor": factor,
                "low": low,
                "high": high,
            }
            for band in explanation.bands
            for month, factor, low, high in zip(
                band.months, band.factors, band.low, band.high, strict=True
            )
        ],
        "findings": [
            {"position": place, "kind": one.kind, "text": one.text, "amount": cents(one.amount)}
            for place, one in enumerate(explanation.findings, start=1)
        ],
    }
