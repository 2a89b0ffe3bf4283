"""The monthly run."""

from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow, unmapped
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote
from threadpoolctl import threadpool_limits

from ..models.accounting.time_value import last_month_end
from ..schemas.project import load_project
from ..tasks.abandoned import sign_off
from ..tasks.labels import month_label, show_artifact
from ..tasks.monthly import (
    cost,
    derive_gaps,
    expected_claims,
    ingest,
    publish,
    report,
    revalue,
    select_and_fit,
    share_evidence,
    validate,
    write_trail,
)
from ..tasks.progress import gather
from ..tasks.runners import batches, task_runner
from ..tasks.steps.audit.provenance import todays_code
from ..tasks.steps.prepare.segmenting import method_of
from ..tasks.steps.recording import open_run
from ..tasks.supervising import supervised


@flow(
    name="monthly-reserve",
    flow_run_name=month_label,
    persist_result=False,
    on_completion=[sign_off],
    on_failure=[sign_off],
    on_crashed=[sign_off],
)
@supervised
def monthly_reserve(
    project: Path | str, as_of: date | None = None, accept_loss: bool = False
) -> dict[str, Any]:
    """Turn a project's repair logs into a reserve, and return what `garansi run --json` prints.

    Args:
        project: The folder that holds warranty.toml.
        as_of: The last day that the run may see. By default, the last month end.
        accept_loss: Go on although a replaced file has lost more than 5% of its rows.
    """
    opened = load_project(Path(project))
    as_of = as_of or last_month_end(date.today())
    method, code = method_of(opened.settings), unmapped(todays_code())
    # Threads inside BLAS would split its sums differently from one machine to the next.
    with threadpool_limits(1), open_run(opened, as_of, flow_run.get_id()) as store:
        files = ingest(store)
        ledger = validate(store, files, accept_loss)
        portfolio = derive_gaps(store, ledger)
        segments = batches(portfolio.value.segments)
        # `quote` keeps Prefect from searching every segment for futures.
        with task_runner(opened.settings.compute, portfolio.value.segments):
            fits = select_and_fit.map(quote(segments), unmapped(method), code)
            digests = write_trail(store)  # meanwhile, since it needs no model
            models = share_evidence(quote(portfolio), quote(gather(fits, 0.4, 0.6)), method)
            futures = expected_claims.map(quote(segments), quote(models.value), code)
            forecasts = gather(futures, 0.6, 0.7)
            costs = cost(store, ledger, quote(portfolio), quote(models), quote(forecasts))
            movements = gather(
                revalue.map(quote(batches(costs.value.revaluations)), code), 0.7, 0.8
            )
        run_id = publish(store, files, digests, costs, movements)
        # Committed by now. The lock is kept, so that no other run comes before the report.
        summary = report(store, run_id)
    show_artifact(opened.settings.name_in(opened.folder), summary)
    return summary
