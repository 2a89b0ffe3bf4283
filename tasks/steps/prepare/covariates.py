"""Checks the units' covariates before any fit, and turns their effects into rows."""

from collections.abc import Sequence

import numpy as np

from ....models.exposure.segment import Segment
from ....models.processes.covariates.design import CATEGORY, CovariateError, link_for
from ....models.processes.covariates.effects import effects_of
from ....models.selection.selected import Selection
from ....schemas.errors import InputError
from ....warehouse.connection import Row
from ....warehouse.ledger import Ledger


def require_covariates(ledger: Ledger, segments: Sequence[Segment]) -> None:
    """Each must be a column of the units table, with values that its link can take."""
    model = ledger.settings.model
    for place, name in enumerate(model.covariates, start=1):
        if not ledger.rows("segments/covariate_value", place=place, value=None):
            spare = ", ".join(row["name"] for row in ledger.rows("segments/spare_columns"))
            raise InputError(
                f'warranty.toml, [model]: no unit has a value for the covariate "{name}". '
                f"The columns of the units table that can serve are: {spare or 'none'}."
            )
        for segment in segments:
            try:
                link_for(name, np.unique(segment.histories.covariates[name]), model.links.get(name))
            except CovariateError as error:
                found = ledger.rows("segments/covariate_value", place=place, value=error.value)[0]
                line = f", line {found['line']}" if error.value else ""
                raise InputError(f"{found['file']}{line}: {error}.") from None


def effect_rows(selection: Selection) -> list[Row]:
    """The leading model's, with 90% bounds."""
    return [
        {
            "position": place,
            "covariate": effect.term.column,
            "link": effect.term.link,
            "level": effect.term.level if effect.term.link == CATEGORY else None,
            "reference": str(effect.term.reference),
            "model": effect.model,
            "coefficient": effect.coefficient,
            "standard_error": effect.standard_error,
            **dict(zip(("ratio", "low", "high"), effect.ratios(0.9), strict=True)),
        }
        for place, effect in enumerate(effects_of(selection.leader), start=1)
    ]
