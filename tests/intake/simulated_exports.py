"""One simulated fleet, exported under each of header_sets.toml, and the score of `init` on it.

`python tests/intake/simulated_exports.py` prints the scores.
"""

import csv
import random
import tempfile
import tomllib
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from garansi.intake.guessing.draft import GivenSettings, draft_settings
from garansi.intake.guessing.guess import guess_folder
from garansi.schemas.errors import InputError

SETS = tomllib.loads((Path(__file__).parent / "header_sets.toml").read_text(encoding="utf-8"))
_DATES = {"us": "%m/%d/%Y", "british": "%d/%m/%Y", "german": "%d.%m.%Y", "digits": "%Y%m%d"}
# The fields that a meaning may be read from. Those before "|" must be, where the export has them.
_RIGHT = {
    "repairs": "unit=unit date=date reported=reported component=component,part_no claim=claim "
    "| usage=meter sold=sold product=model currency=currency count=one",
    "units": "unit=unit sold=sold product=model cover_end=cover_end "
    "| made=made price=price quantity=one",
}


def fleet(size=150):
    draw = random.Random(1)
    units, claims = [], []
    for number in range(size):
        sold = date(2024, 1, 1) + timedelta(draw.randrange(800))
        shipped = sold - timedelta(draw.randrange(5, 60))
        model = draw.randrange(3)
        unit = {
            "unit": f"7K{41000 + 7 * number}",
            "model": ("GX-200", "GX-350", "TR-90")[model],
            "price": (1999.0, 2899.0, 649.5)[model],
            "sold": sold,
            "shipped": shipped,
            "made": shipped - timedelta(draw.randrange(3, 30)),
            "cover_end": sold + timedelta(730),
            "row": 10_000 + number,
            "invoice": 900_000 + number,
            "guid": f"{draw.getrandbits(64):x}",
            "dealer": 100 + draw.randrange(12),
            "customer": f"Customer {draw.randrange(90)}",
            "one": 1,
        }
        units.append(unit)
        for _ in range(draw.choice((0, 0, 1, 1, 2))):
            age, part = draw.randrange(1, 300), draw.randrange(4)
            failed = sold + timedelta(age)
            reported = failed + timedelta(draw.randrange(25))
            costs = {kind: round(draw.uniform(5, 300), 2) for kind in ("labour", "parts", "travel")}
            total = round(sum(costs.values()), 2)
            claim = {
                "claim": 5_000_000 + len(claims),
                "row": 10_000 + len(claims),
                "guid": f"{draw.getrandbits(64):x}",
                "date": failed,
                "reported": reported,
                "closed": reported + timedelta(draw.randrange(1, 40)),
                "loaded": date(2027, 3, 31),
                "component": ("Pump", "Control board", "Drive belt", "Seal kit")[part],
                "part_no": 440_100 + part,
                "text": f"Customer reports noise, visit {draw.randrange(999)}",
                "total": total,
                "claimed": round(total * draw.choice((1, 1, 1.2)), 2),
                "hours": round(costs["labour"] / 80, 1),
                "meter": round(age * draw.uniform(1, 3)),
                "status": "Paid",
                "kind": "ZS02",
                "currency": "EUR",
            }
            claims.append(unit | costs | claim)
    return claims, units


def export(name, folder):
    """Writes the set's files. Gives each table's file, and the field under each header."""
    style = SETS[name].get("style")
    files = [(file, columns) for file, columns in SETS[name].items() if "." in file]

    def text(value):
        if isinstance(value, date):
            return value.strftime(_DATES.get(style, "%Y-%m-%d"))
        if isinstance(value, float):
            return f"{value:.2f}".replace(".", "," if style == "german" else ".")
        return value

    truth = {}
    for role, rows, (file, columns) in zip(_RIGHT, fleet(), files, strict=True):
        fields = dict(column.rsplit("=", 1) for column in columns.split("|"))
        with (folder / file).open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, delimiter=";" if style == "german" else ",")
            writer.writerows([fields, *([text(row[f]) for f in fields.values()] for row in rows)])
        truth[role] = (file, fields)
    return truth


def score(name, folder):
    """ "right", "asked" or "wrong", with the reasons. A column missed in silence is wrong."""
    truth = export(name, folder)
    try:
        guess = guess_folder(folder)
    except InputError as error:
        return "asked", [str(error)]
    needs = draft_settings(guess, GivenSettings(24, None, None, None)).needs
    needs = [need for need in needs if not need.startswith("The currency")]
    tables, wrong = {table.role: table for table in guess.tables}, []
    for role, (file, fields) in truth.items():
        table = tables.get(role)
        if table is None or table.files != [file] or "shape" in table.settings:
            wrong += [f"{file} is not read as plain {role}"] * bool(table or not needs)
            continue
        read = {}
        if table.layout:
            for column in table.layout.columns:
                read.setdefault(column.meaning, set()).add(fields[column.header])
        for meaning, named in table.settings.get("columns", {}).items():
            read[meaning] = {fields[h] for h in ([named] if isinstance(named, str) else named) if h}
        needed, optional = (
            {rule.split("=")[0]: rule.split("=")[1].split(",") for rule in rules.split()}
            for rules in _RIGHT[role].split("|")
        )
        right = {
            meaning: [{field} for field in own] for meaning, own in (needed | optional).items()
        }
        right["cost"] = [{"total"}, {"labour", "parts", "travel"}] * (role == "repairs")
        for meaning in (read.keys() - {None}) | {*needed, "cost"}:
            choices = right.get(meaning, [])
            if read.get(meaning):
                wrong += [f"{role} {meaning} from {read[meaning]}"] * (read[meaning] not in choices)
            elif meaning in (*needed, "cost") and table.layout:
                is_there = any(choice <= set(fields.values()) for choice in choices)
                is_asked = any(f"{meaning} = " in need for need in needs)
                wrong += [f"{role} {meaning} missed"] * (is_there and not is_asked)
    return ("wrong", wrong) if wrong else ("asked", needs) if needs else ("right", [])


if __name__ == "__main__":
    scores = Counter()
    for name in SETS:
        with tempfile.TemporaryDirectory() as scratch:
            verdict, reasons = score(name, Path(scratch))
        scores[SETS[name].get("batch", "in view"), verdict] += 1
        print(name, verdict, *reasons, sep="\n    " if reasons else " ")
    print(*(f"{group}, {verdict}: {n}" for (group, verdict), n in sorted(scores.items())), sep="\n")
