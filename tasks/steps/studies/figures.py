"""A trial run's reserve, without its roll-forward."""

from ..prepare.segmenting import method_of
from ..preparing import Files
from ..results.costing import Tables, cost_tables
from ..results.estimating import Estimates, estimate
from ..run import prepare
from ..store import Outcome, Store


def trial_figures(store: Store, files: Outcome[Files]) -> tuple[Outcome[Estimates], Tables]:
    ledger, portfolio = prepare(store, files)
    estimates = estimate(portfolio.value, method_of(store.settings))
    return portfolio.then("forecast", estimates), cost_tables(estimates, ledger)
