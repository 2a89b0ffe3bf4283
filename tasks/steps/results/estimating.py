"""Every segment's model and forecast, computed in this process."""

from dataclasses import dataclass

from ....models import reserving
from ....models.exposure.segment import Method, Segment
from ....models.results import Forecast
from ..prepare.segmenting import Book


@dataclass(frozen=True)
class Estimates:
    book: Book
    selections: list[reserving.Selection]
    forecasts: list[Forecast]


def select_models(segments: list[Segment], method: Method) -> list[reserving.Selection]:
    own = [reserving.select_model(segment, method) for segment in segments]
    return reserving.share_evidence(segments, own, method)


def estimate(book: Book, method: Method) -> Estimates:
    selections = select_models(book.segments, method)
    forecasts = list(map(reserving.forecast, book.segments, selections))
    return Estimates(book, selections, forecasts)
