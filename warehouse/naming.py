"""Settle one name for each product and component, and which components each product has."""

from collections.abc import Iterable, Mapping

from ..schemas.names import DEFAULT_NAME, name_key
from ..schemas.settings import Settings
from ..schemas.warranty import entry_for
from .connection import Row

# A product with fewer claims than this has not had time to show all the ways in which it fails.
FEW_CLAIMS = 10


def settle_names(spellings: Iterable[Row], merge: Mapping[str, list[str]]) -> list[Row]:
    """Give each spelling its name: a merge's target, or else the first spelling of its kind."""
    names = {
        ("component", name_key(spelt)): target
        for target, others in merge.items()
        for spelt in (target, *others)
    }
    return [
        {
            **row,
            "name": names.setdefault(
                (row["kind"], name_key(row["spelt"])), " ".join(row["spelt"].split())
            ),
        }
        for row in spellings
    ]


def choose_segments(claims: Iterable[Row], settings: Settings) -> list[tuple[str, str]]:
    """The product × component pairs to reserve for, from each product's claims by component."""
    own: dict[str, dict[str, int]] = {}
    for row in claims:
        counts = own.setdefault(row["product"], {})
        if row["component"] is not None:
            counts[row["component"]] = row["claims"]
    known = {name_key(name): name for counts in own.values() for name in counts}
    pairs = []
    for product, counts in own.items():
        declared = _declared(product, known, settings)
        components = set(counts) | declared
        if not declared and sum(counts.values()) < FEW_CLAIMS:
            for others in own.values():
                if not counts or counts.keys() & others.keys():
                    components |= others.keys()
        pairs += [(product, component) for component in sorted(components or {DEFAULT_NAME})]
    return pairs


def _declared(product: str, known: Mapping[str, str], settings: Settings) -> set[str]:
    """Components that the settings give a product: through a prior, or terms for a known one."""
    terms = entry_for(settings.warranty.products, product)
    listed = {known.get(name_key(name), "") for name in (terms.components if terms else ())}
    believed = {
        known.get(name_key(prior.component), prior.component)
        for prior in settings.model.priors
        if prior.component and prior.product and name_key(prior.product) == name_key(product)
    }
    return (listed | believed) - {""}
