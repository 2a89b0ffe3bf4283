"""Settle one name for each product and component, and which components each product has."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ..schemas.errors import InputError
from ..schemas.names import DEFAULT_NAME, name_key
from ..schemas.settings import Settings
from ..schemas.warranty import entry_for
from .connection import Row

# A product with fewer claims than this has not had time to show all the ways in which it fails.
FEW_CLAIMS = 10
POOL = "other"
# More names than this, each on so few rows, are free text or part numbers and no components.
# Fewer are too many where they multiply with many products.
MOST_RARE_COMPONENTS, RARE_ROWS, MOST_RARE_SEGMENTS = 50, 5, 1000
MOST_COMPONENTS = 500
# Each takes time to compute, and rests on no claim of its own.
MOST_SEGMENTS_WITHOUT_CLAIMS = 5000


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


def pool_rare(names: list[Row], settings: Settings) -> tuple[list[Row], list[Row]]:
    """The names with very many rare components made one, and the spellings that this concerns."""
    rows = Counter[str]()
    for row in names:
        if row["kind"] == "component":
            rows[row["name"]] += row["rows"]
    named = {name_key(name) for name in (*named_components(settings), *settings.repairs.merge)}
    ranked = sorted(rows, key=lambda name: (-rows[name], name))
    rare = {name for name in ranked if rows[name] < RARE_ROWS}.union(ranked[MOST_COMPONENTS:])
    rare = {name for name in rare if name_key(name) not in named}
    products = len({row["name"] for row in names if row["kind"] == "product"})
    multiply = len(rare) > FEW_CLAIMS and len(rare) * products > MOST_RARE_SEGMENTS
    if len(rare) <= MOST_RARE_COMPONENTS and not multiply:
        return names, []
    pool = next((name for name in rows if name_key(name) == POOL), POOL)
    pooled = [row for row in names if row["kind"] == "component" and row["name"] in rare]
    spelt = {("component", row["spelt"]) for row in pooled}
    return [r | {"name": pool} if (r["kind"], r["spelt"]) in spelt else r for r in names], pooled


def named_components(settings: Settings) -> list[str]:
    return [
        *settings.warranty.components,
        *(name for own in settings.warranty.products.values() for name in own.components),
        *settings.costs.components,
        *settings.reliability.components,
        *(prior.component for prior in settings.model.priors if prior.component),
    ]


def refuse_too_many(claims: Sequence[Row], pairs: Sequence[tuple[str, str]]) -> None:
    """A product with few claims is given the components of others, so the two counts multiply."""
    claimed = {(row["product"], row["component"]) for row in claims}
    lent = [pair for pair in pairs if pair not in claimed]
    if len(lent) > MOST_SEGMENTS_WITHOUT_CLAIMS:
        products, components = (len(set(names)) for names in zip(*lent, strict=True))
        raise InputError(
            f"{products:,} products with few claims or none, such as {lent[0][0]!r}, would borrow "
            f"for {components:,} components, such as {lent[0][1]!r}. That makes {len(lent):,} "
            f"segments without a claim, and the limit is {MOST_SEGMENTS_WITHOUT_CLAIMS:,}. Name a "
            'coarser column with columns = { product = "…" } in [units] or columns = '
            '{ component = "…" } in [repairs], or "" to pool them all.'
        )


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
