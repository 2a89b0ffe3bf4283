"""What the installed garansi offers its users, as lines of text that a later release must keep.

Each function gives a list of promises. Adding a name, a key or a last column adds a line; renaming,
reordering or removing one loses a line.
"""

import inspect
import tarfile
from pathlib import Path

import duckdb
from typer.main import get_command

import garansi
from garansi.cli import build
from garansi.schemas.settings import Settings
from garansi.warehouse.migrate import MIGRATIONS

ESTIMATE = "parameters standard_errors log_likelihood aic"
# The attributes that the manual lists for each kind of result.
DOCUMENTED = {
    "Distribution": "family parameters cdf sf pdf hazard log_sf log_pdf quantile mean sample",
    "Fit": f"{ESTIMATE} distribution solver iterations notes survival_bounds bounds",
    "Regression": f"{ESTIMATE} reference effects at bounds survival_bounds",
    "Posterior": "shape shape_sd shape_bounds reliability reliability_bounds notes "
    "service_interval",
    "JointDistribution": "sf cdf pdf hazard hazard_gradient mean covariance correlation "
    "conditional_mean marginal laplace sample",
    "JointFit": f"{ESTIMATE} distribution solver iterations",
    "RepairProcess": "expected_claims variance simulate log_likelihood",
    "RepairFit": "parameters standard_errors aic process",
    "ks_test()": "statistic p_value replicates",
    "mann_test()": "statistic p_value critical_value",
    "renewal_function()": "error",
    "renewal_function_2d()": "error",
    "claim_count()": "probabilities mean variance",
    "warranty_cost()": "claims cost",
}
# Their keys are the names of a model's parameters, or of a user's columns.
NAMED_BY_THE_DATA = ("parameters", "standard_errors")


def arguments(name, function):
    yield name
    given = inspect.signature(function).parameters.values()
    for place, one in enumerate(given):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{name} takes any {one.kind.description} argument"
            continue
        yield f"{name}({one.name}" + (")" if one.default is one.empty else f"={one.default!r})")
        if one.kind is not one.KEYWORD_ONLY:
            yield f"{name}: argument {place + 1} is {one.name}"
    required = [
        o.name for o in given if o.default is o.empty and "variadic" not in o.kind.description
    ]
    yield f"{name} requires only: {', '.join(required)}"


def results():
    times = [12, 30, 45, 70, 90, 95, 130, 160]
    life = garansi.distribution("weibull", scale=100, shape=1.5)
    both = garansi.distribution(
        "bivariate-weibull",
        **{"age_scale": 120, "age_shape": 1.5, "usage_scale": 90, "usage_shape": 1.2},
        kendall_tau=0.5,
    )
    repairs = garansi.repair_process("kijima-i", scale=200, shape=2.5, age_kept=0.3)
    return {
        "Distribution": life,
        "Fit": garansi.fit("weibull", times),
        "Regression": garansi.fit_regression("weibull", times, {"plant": list("ABABABAB")}),
        "Posterior": garansi.bayesian_weibull(times),
        "JointDistribution": both,
        "JointFit": garansi.fit("bivariate-weibull", both.sample(30, seed=0)),
        "RepairProcess": repairs,
        "RepairFit": garansi.fit_process("power-law", [times[:5], times[3:]], ends=200),
        "ks_test()": garansi.ks_test("exponential", times, replicates=19),
        "mann_test()": garansi.mann_test(times),
        "renewal_function()": garansi.renewal_function(life, [50.0]),
        "renewal_function_2d()": garansi.renewal_function_2d(both, 100, 100),
        "claim_count()": garansi.claim_count(life, 50.0),
        "warranty_cost()": garansi.warranty_cost(life, 50.0),
    }


def python():
    from garansi.flows import monthly_reserve
    from garansi.flows.scheduled import scheduled_reserve

    for name in garansi.__all__:
        thing = getattr(garansi, name)
        yield from [name] if inspect.isclass(thing) else arguments(name, thing)
    if issubclass(garansi.NoEstimateError, ValueError):
        yield "NoEstimateError is a ValueError"
    for flow in (monthly_reserve, scheduled_reserve):
        yield from arguments(f"the flow {flow.name}", flow.fn)
    for kind, result in results().items():
        if kind in garansi.__all__ and isinstance(result, getattr(garansi, kind)):
            yield f"the result is a {kind}"
        for name in filter(lambda name: hasattr(result, name), DOCUMENTED[kind].split()):
            member, title = getattr(result, name), f"{kind}.{name}"
            yield from arguments(title, member) if inspect.ismethod(member) else [title]


def commands():
    root = get_command(build())
    for name, command in {"garansi": root, **root.commands}.items():
        positional = [one for one in command.params if one.param_type_name == "argument"]
        yield from (f"{name}: argument {n} is {one.name}" for n, one in enumerate(positional, 1))
        yield f"{name} requires only: {', '.join(o.name for o in command.params if o.required)}"
        for one in (one for one in command.params if one not in positional):
            for flag in one.opts:
                yield f"{name} {flag}" + (" VALUE" if not one.is_flag else "")
                yield from [f"{name} {flag} may be repeated"] * one.multiple


def settings():
    schema = Settings.model_json_schema()

    def walk(node, path):
        node = {**schema["$defs"].get(node.get("$ref", "").rpartition("/")[2], {}), **node}
        for option in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            yield from walk(option, path)
        for choice in node.get("enum", [node["const"]] if "const" in node else ()):
            yield f"{path} = {choice!r}"
        if "type" in node and node["type"] != "null" and path:
            yield f"{path}: {node['type']}"
        if "properties" in node:
            yield f"{path or 'the file'} requires only: {', '.join(node.get('required', ()))}"
        for name, child in node.get("properties", {}).items():
            yield from walk(child, f"{path}.{name}".lstrip("."))
        for key, mark in (("items", "[]"), ("additionalProperties", ".*")):
            if isinstance(node.get(key), dict):
                yield from walk(node[key], path + mark)

    return walk(schema, "")


def views():
    with duckdb.connect() as connection:
        for script in sorted(MIGRATIONS.glob("*.sql")):
            connection.execute(script.read_text(encoding="utf-8"))
        for (name,) in connection.sql("SHOW TABLES").fetchall():
            view = connection.table(name)
            for place, (column, kind) in enumerate(zip(view.columns, view.types, strict=True), 1):
                yield f"{name}: column {place} is {column} {kind}"


def keys(document, path):
    if isinstance(document, list):
        for item in document:
            yield from keys(item, f"{path}[]")
    elif isinstance(document, dict) and not path.endswith(NAMED_BY_THE_DATA):
        for key, value in document.items():
            yield f"{path}.{key}"
            yield from keys(value, f"{path}.{key}")


def unpacked(name, folder):
    with tarfile.open(Path(__file__).with_name(f"format-1-{name}.tar.xz")) as archive:
        archive.extractall(folder / name, filter="data")
    return folder / name


def documents(call, folder):
    """The JSON keys of the commands that start no flow. `call` gives a command's document."""
    books, pumps = unpacked("borrowing", folder), unpacked("covariates", folder)
    lives, new = folder / "lives.csv", folder / "new"
    rows = (f"{20 + 13 * n % 170},{int(n % 4 > 0)},{'AB'[n % 2]}\n" for n in range(24))
    lives.write_text("time,failed,plant\n" + "".join(rows))
    (books / "repairs-late.csv").write_text("unit,component,date,cost\nnobody,belt,2025-12-01,1\n")
    new.mkdir()
    (new / "repairs.csv").write_text("unit,date,cost\nA,2025-06-01,10\n")
    (new / "units.csv").write_text("unit,sold\nA,2025-01-01\n")
    few = folder / "few"
    december, weibull = ("--as-of", "2025-12-31"), ("--family", "weibull")
    for command in (
        ("init", new, "--months", 24),
        ("simulate", few, "--units", 80),
        ("check", books, *december),
        ("price", few, *december, "--months", 12, "--budget", 20),
        ("what-if", few, *december, "--cost", 1.1),
        ("plan", new, *december),
        ("disclose", books, "--from", "2025-12", "--to", "2025-12"),
        ("backtest", few, *december, "--cuts", 1),
        ("fit", lives, *weibull, "--family", "exponential", "--at", 50),
        ("fit", lives, *weibull, "--covariate", "plant"),
        ("runs", books),
        ("explain", books, "--product", "dryer", "--component", "belt"),
        ("explain", pumps, "--product", "pump", "--component", "seal"),
        ("diff", books, "2025-11", "2025-12"),
        ("verify", pumps, "2025-11"),
        ("report", pumps),
        ("withdraw", books, "repairs.csv", "--reason", "A trial", "--by", "controller"),
        ("runs", books),
    ):
        if command[0] == "plan":
            (new / "plan.csv").write_text("month,quantity\n2026-01,5\n")
            with (new / "warranty.toml").open("a") as file:
                file.write('\n[plan]\nfiles = "plan.csv"\n')
        yield from keys(call(*command), command[0])


def flow_documents(call, folder):
    """The same for those that need Prefect, and for `close`, which needs a new run."""
    books, demo = unpacked("borrowing", folder), folder / "demo"
    # The demo keeps the files that it finds, and these are quicker than its own.
    for name in ("valve-seats", "photocopier", "simulated-fleet"):
        (demo / name).mkdir(parents=True)
        (demo / name / "repairs.csv").write_text("unit,date,cost\nA,2026-06-01,10\n")
        (demo / name / "units.csv").write_text("unit,sold\nA,2026-01-01\n")
        (demo / name / "warranty.toml").write_text(
            '[repairs]\nfiles = "repairs.csv"\n[units]\nfiles = "units.csv"\n[warranty]\ndays = 730'
        )
    for command in (
        ("run", books, "--as-of", "2026-01-31"),
        ("close", books, "latest", "--by", "controller"),
        ("backfill", books, "--from", "2025-12", "--to", "2026-01"),
        ("deploy", books, "--name", "surface", "--pool", "surface"),
        ("demo", demo),
    ):
        yield from keys(call(*command), command[0])
    with duckdb.connect(books / "warehouse.duckdb", read_only=True) as connection:
        query = "SELECT unnest(json_keys(timings)) FROM runs WHERE as_of = '2026-01-31'"
        yield from (f"timings.{name}" for (name,) in connection.sql(query).fetchall())


def whole(call, folder):
    parts = {part.__name__: part() for part in (python, commands, settings, views)}
    for part in (documents, flow_documents):
        (folder / part.__name__).mkdir()
        parts[part.__name__] = part(call, folder / part.__name__)
    return {name: list(dict.fromkeys(lines)) for name, lines in parts.items()}
