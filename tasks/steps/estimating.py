"""Every segment's model and forecast, computed in this process."""

from dataclasses import dataclass

from ...models import reserving
from ...models.results import Forecast
from ...models.segment import Method
from .segmenting import Book


@dataclass(frozen=True)
class Estimates:
    book: Book
    selections: list[reserving.Selection]
    forecasts: list[Forecast]


def estimate(book: Book, method: Method) -> Estimates:
    own = [reserving.select_model(segment, method) for segment in book.segments]
    selections = reserving.share_evidence(book.segments, own, method)
    forecasts = list(map(reserving.forecast, book.segments, selections))
    return Estimates(book, selections, forecasts)
