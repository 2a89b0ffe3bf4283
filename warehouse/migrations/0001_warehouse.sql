-- Tables live in the schema `store` and may change through later migrations. The views in `main`
-- are the public contract. Nothing here is ever updated or deleted: every table only grows.
CREATE SCHEMA store;

CREATE TABLE store.migrations (version INTEGER NOT NULL, name TEXT NOT NULL);

-- Inputs ------------------------------------------------------------------------------------------

-- Each file's bytes, in Zstandard-compressed pieces.
CREATE TABLE store.file_pieces (sha256 TEXT, piece INTEGER, size INTEGER, content BLOB);

-- One reading of one file. Other reading settings give another load of the same bytes.
CREATE TABLE store.loads (
    load_id INTEGER, role TEXT, sha256 TEXT, reading_key TEXT, layout TEXT, records BIGINT,
    digest TEXT
);

CREATE TABLE store.repairs (
    load_id INTEGER, line BIGINT, part INTEGER, raw TEXT,
    fault TEXT, fault_column TEXT, fault_value TEXT, dropped BOOLEAN, unit TEXT,
    date DATE, date_monthly BOOLEAN, age DOUBLE, component TEXT, cost DECIMAL(18, 4), usage DOUBLE,
    claim TEXT, reported DATE, count BIGINT, sold DATE, sold_monthly BOOLEAN, product TEXT
);

CREATE TABLE store.units (
    load_id INTEGER, line BIGINT, part INTEGER, raw TEXT,
    fault TEXT, fault_column TEXT, fault_value TEXT, dropped BOOLEAN, unit TEXT,
    sold DATE, sold_monthly BOOLEAN, age DOUBLE, product TEXT, quantity BIGINT,
    usage DOUBLE, usage_date DATE, observed_from DATE, observed_from_age DOUBLE,
    observed_until DATE, ended DATE, ended_age DOUBLE, made DATE, price DECIMAL(18, 4), extra TEXT
);

CREATE TABLE store.readings (
    load_id INTEGER, line BIGINT, part INTEGER, raw TEXT,
    fault TEXT, fault_column TEXT, fault_value TEXT, dropped BOOLEAN, unit TEXT,
    date DATE, age DOUBLE, usage DOUBLE
);

CREATE TABLE store.load_problems (
    load_id INTEGER, line BIGINT, "column" TEXT, value TEXT, reason TEXT
);

-- The record --------------------------------------------------------------------------------------

-- `subject` is a run's id, or the number of a close or a withdrawal. Times are in UTC.
CREATE TABLE store.chain (position INTEGER, kind TEXT, subject TEXT, digest TEXT, hash TEXT);

CREATE TABLE store.withdrawals (
    withdrawal_id INTEGER, file TEXT, sha256 TEXT, withdrawn BOOLEAN, reason TEXT,
    made_by TEXT, made_at TIMESTAMP
);

CREATE TABLE store.closes (
    close_id INTEGER, month DATE, run_id TEXT, closed_by TEXT, closed_at TIMESTAMP, reason TEXT
);

CREATE TABLE store.runs (
    run_id TEXT, number INTEGER, as_of DATE, status TEXT, error TEXT,
    started_at TIMESTAMP, finished_at TIMESTAMP, timings TEXT,
    currency TEXT, age_unit TEXT, settings TEXT, settings_hash TEXT, seed BIGINT,
    code_version TEXT, code_hash TEXT, library_versions TEXT, flow_run_id TEXT,
    previous_run TEXT,  -- whose models were the ones to beat
    opening_run TEXT    -- the close that the roll-forward opens from
);

-- A later position corrects an earlier one.
CREATE TABLE store.run_inputs (
    run_id TEXT, position INTEGER, role TEXT, file TEXT, sha256 TEXT, load_id INTEGER,
    in_folder BOOLEAN
);

-- What each run made of its inputs ----------------------------------------------------------------

CREATE TABLE store.row_counts (
    run_id TEXT, "table" TEXT,
    read BIGINT, accepted BIGINT, duplicate BIGINT, rejected BIGINT, dropped BIGINT
);

CREATE TABLE store.rejections (
    run_id TEXT, "table" TEXT, load_id INTEGER, line BIGINT, part INTEGER,
    "column" TEXT, value TEXT, reason TEXT, raw TEXT
);

CREATE TABLE store.problems (
    run_id TEXT, load_id INTEGER, line BIGINT, "column" TEXT, value TEXT, reason TEXT
);

CREATE TABLE store.run_repairs (
    run_id TEXT, load_id INTEGER, line BIGINT, part INTEGER, status TEXT,
    product TEXT, component TEXT, age DOUBLE, scope TEXT, covered BOOLEAN
);

-- A cohort is the units of one product that share a sale date and a window of observation.
CREATE TABLE store.run_units (
    run_id TEXT, unit TEXT, cohort INTEGER, quantity BIGINT, usage DOUBLE
);

CREATE TABLE store.exposures (
    run_id TEXT, product TEXT, component TEXT, cohort INTEGER,
    entry DOUBLE, observed DOUBLE, age DOUBLE, cover DOUBLE
);

-- Only units with a repair; the view `gaps` adds the others from their cohorts.
CREATE TABLE store.gaps (
    run_id TEXT, product TEXT, component TEXT, unit TEXT, member INTEGER, gap_order INTEGER,
    start_age DOUBLE, age DOUBLE, entry DOUBLE, usage DOUBLE, censored BOOLEAN, claims BIGINT
);

CREATE TABLE store.notes (run_id TEXT, position INTEGER, level TEXT, text TEXT);

-- Results -----------------------------------------------------------------------------------------

CREATE TABLE store.segments (
    run_id TEXT, product TEXT, component TEXT, units BIGINT, units_in_cover BIGINT, claims BIGINT,
    cover DOUBLE, process TEXT, family TEXT, parameters TEXT, standard_errors TEXT, reason TEXT,
    warnings TEXT[], claims_per_unit DOUBLE, future_claims DOUBLE, unreported_claims DOUBLE,
    claim_cost DOUBLE, cost_basis TEXT, borrowed DOUBLE, extrapolated DOUBLE, mean_lag DOUBLE,
    lag_basis TEXT,
    reserve DECIMAL(18, 2), low DECIMAL(18, 2), high DECIMAL(18, 2), unreported DECIMAL(18, 2),
    undiscounted DECIMAL(18, 2), current DECIMAL(18, 2), non_current DECIMAL(18, 2),
    sd_chance DECIMAL(18, 2), sd_parameters DECIMAL(18, 2), sd_cost DECIMAL(18, 2),
    sd_model DECIMAL(18, 2),
    paid DECIMAL(18, 4), paid_without_cost BIGINT,  -- covered claims in the log so far
    model TEXT
);

-- One row for each product, and one without a product for the whole.
CREATE TABLE store.totals (
    run_id TEXT, product TEXT,
    reserve DECIMAL(18, 2), low DECIMAL(18, 2), high DECIMAL(18, 2), unreported DECIMAL(18, 2),
    undiscounted DECIMAL(18, 2), adjustments DECIMAL(18, 2), provision DECIMAL(18, 2),
    current DECIMAL(18, 2), non_current DECIMAL(18, 2),
    sd_chance DECIMAL(18, 2), sd_parameters DECIMAL(18, 2), sd_cost DECIMAL(18, 2),
    sd_model DECIMAL(18, 2), sd_shared DECIMAL(18, 2)
);

CREATE TABLE store.fits (
    run_id TEXT, product TEXT, component TEXT, position INTEGER, process TEXT, family TEXT,
    sample TEXT, status TEXT, note TEXT, parameters TEXT, standard_errors TEXT,
    log_likelihood DOUBLE, aic DOUBLE, distance DOUBLE, p_value DOUBLE, index_of_fit DOUBLE,
    weight DOUBLE, future_claims DOUBLE
);

CREATE TABLE store.fit_tests (
    run_id TEXT, product TEXT, component TEXT, position INTEGER, test TEXT, subject TEXT,
    statistic DOUBLE, p_value DOUBLE, decision TEXT
);

CREATE TABLE store.renewal_curves (
    run_id TEXT, product TEXT, component TEXT, age DOUBLE, expected DOUBLE, observed DOUBLE,
    observed_low DOUBLE, observed_high DOUBLE, at_risk DOUBLE,
    first_failure DOUBLE  -- the chance of a failure by this age, under the leading model
);

CREATE TABLE store.warranty_cost (
    run_id TEXT, product TEXT, component TEXT, term DOUBLE, expected_claims DOUBLE,
    cost_per_unit DECIMAL(18, 4), extrapolated BOOLEAN
);

-- The same over ages × usage limits, for segments with usage.
CREATE TABLE store.usage_cost (
    run_id TEXT, product TEXT, component TEXT, term DOUBLE, usage DOUBLE, expected_claims DOUBLE,
    cost_per_unit DECIMAL(18, 4)
);

-- Pairs of components of which one shock takes both. `shared` is the share of such failures.
CREATE TABLE store.common_shocks (
    run_id TEXT, product TEXT, component TEXT, other TEXT, together BIGINT, shared DOUBLE,
    p_value DOUBLE
);

-- The Bayesian Weibull of the gaps. `reliability` is at the end of cover, with 90% bounds.
CREATE TABLE store.reliability (
    run_id TEXT, product TEXT, component TEXT, shape DOUBLE, shape_sd DOUBLE, age DOUBLE,
    reliability DOUBLE, low DOUBLE, high DOUBLE, threshold DOUBLE, service_interval DOUBLE
);

-- What one unit of a term multiplies the life (accelerated life) or the hazard by, with 90% bounds.
CREATE TABLE store.covariate_effects (
    run_id TEXT, product TEXT, component TEXT, position INTEGER, covariate TEXT, link TEXT,
    level TEXT, reference TEXT, model TEXT, coefficient DOUBLE, standard_error DOUBLE,
    ratio DOUBLE, low DOUBLE, high DOUBLE
);

-- Early warnings. `kind` is "production month", "sale month" or "component".
CREATE TABLE store.alerts (
    run_id TEXT, product TEXT, component TEXT, kind TEXT, month DATE, units BIGINT,
    observed DOUBLE, expected DOUBLE, p_value DOUBLE, cost_at_stake DECIMAL(18, 2)
);

-- What is still to be paid after each month end, undiscounted, with its 90% interval.
CREATE TABLE store.run_off (
    run_id TEXT, month DATE, remaining DECIMAL(18, 2), low DECIMAL(18, 2), high DECIMAL(18, 2)
);

CREATE TABLE store.cash_flows (
    run_id TEXT, product TEXT, component TEXT, month DATE, expected_claims DOUBLE,
    expected_cost DECIMAL(18, 2), present_value DECIMAL(18, 2)
);

CREATE TABLE store.adjustments (
    run_id TEXT, position INTEGER, product TEXT, amount DECIMAL(18, 2), reason TEXT
);

CREATE TABLE store.rollforward (
    run_id TEXT, product TEXT, opening DECIMAL(18, 2), new_warranties DECIMAL(18, 2),
    payments DECIMAL(18, 2), estimate_change DECIMAL(18, 2), unwinding DECIMAL(18, 2),
    closing DECIMAL(18, 2)
);

CREATE TABLE store.estimate_changes (
    run_id TEXT, product TEXT, component TEXT, cause TEXT, amount DECIMAL(18, 2)
);

-- Public views ------------------------------------------------------------------------------------

CREATE VIEW runs AS
SELECT r.run_id, r.as_of, r.status, r.error, r.currency, t.reserve, t.low, t.high, t.provision,
       r.age_unit, r.started_at, r.finished_at, r.timings, r.seed, r.settings, r.settings_hash,
       (SELECT sha256(string_agg(i.sha256, ' ' ORDER BY i.position))
        FROM store.run_inputs i WHERE i.run_id = r.run_id) AS input_hash,
       r.code_version, r.code_hash, r.library_versions, r.flow_run_id, r.previous_run,
       r.opening_run, c.hash AS chain_hash, r.number
FROM store.runs r
LEFT JOIN store.totals t ON t.run_id = r.run_id AND t.product IS NULL
LEFT JOIN store.chain c ON c.kind = 'run' AND c.subject = r.run_id;

CREATE VIEW input_files AS
SELECT i.run_id, i.position, i.role, i.file, i.sha256 AS file_hash, l.records, i.in_folder, l.layout
FROM store.run_inputs i JOIN store.loads l USING (load_id);

CREATE VIEW row_counts AS SELECT * FROM store.row_counts;

CREATE VIEW rejected_rows AS
SELECT r.run_id, r."table", i.file, i.sha256 AS file_hash, r.line, r."column", r.value, r.reason,
       r.raw
FROM store.rejections r JOIN store.run_inputs i USING (run_id, load_id);

CREATE VIEW problems AS
SELECT p.run_id, i.file, p.line, p."column", p.value, p.reason
FROM store.problems p JOIN store.run_inputs i USING (run_id, load_id);

CREATE VIEW repairs AS
SELECT o.run_id, i.file, i.sha256 AS file_hash, o.line, o.status, r.claim, r.unit, o.product,
       o.component, r.date, r.reported, o.age, r.usage, r.count, r.cost, o.scope, o.covered
FROM store.run_repairs o
JOIN store.run_inputs i USING (run_id, load_id)
JOIN store.repairs r USING (load_id, line, part);

CREATE VIEW gaps AS
SELECT run_id, product, component, unit, member, gap_order, start_age, age, entry, usage, censored,
       claims, 1::BIGINT AS quantity
FROM store.gaps
UNION ALL
SELECT u.run_id, e.product, e.component, u.unit, NULL, 1, 0, e.observed, e.entry,
       CASE WHEN e.observed = e.age THEN u.usage END, true, 0, u.quantity - coalesce(g.repaired, 0)
FROM store.run_units u
JOIN store.exposures e USING (run_id, cohort)
LEFT JOIN (
    SELECT run_id, component, unit, count(*) AS repaired FROM store.gaps WHERE censored
    GROUP BY run_id, component, unit
) g ON g.run_id = u.run_id AND g.component = e.component AND g.unit = u.unit
WHERE u.quantity > coalesce(g.repaired, 0);

CREATE VIEW notes AS SELECT * FROM store.notes;
CREATE VIEW reserves AS SELECT * EXCLUDE (model, paid, paid_without_cost) FROM store.segments;
CREATE VIEW totals AS SELECT * FROM store.totals;
CREATE VIEW fits AS SELECT * FROM store.fits;
CREATE VIEW fit_tests AS SELECT * FROM store.fit_tests;
CREATE VIEW renewal_curves AS SELECT * FROM store.renewal_curves;
CREATE VIEW warranty_cost AS SELECT * FROM store.warranty_cost;
CREATE VIEW usage_cost AS SELECT * FROM store.usage_cost;
CREATE VIEW common_shocks AS SELECT * FROM store.common_shocks;
CREATE VIEW reliability AS SELECT * FROM store.reliability;
CREATE VIEW covariate_effects AS SELECT * FROM store.covariate_effects;
CREATE VIEW alerts AS SELECT * FROM store.alerts;
CREATE VIEW run_off AS SELECT * FROM store.run_off;
CREATE VIEW cash_flows AS SELECT * FROM store.cash_flows;
CREATE VIEW adjustments AS SELECT * FROM store.adjustments;
CREATE VIEW rollforward AS SELECT * FROM store.rollforward;
CREATE VIEW estimate_changes AS SELECT * FROM store.estimate_changes;

-- A restated month keeps its earlier rows, with `in_force` false.
CREATE VIEW closes AS
SELECT c.run_id, c.month, t.provision, c.closed_by, c.closed_at, c.reason AS restatement_reason,
       c.close_id = max(c.close_id) OVER (PARTITION BY c.month) AS in_force, h.hash AS chain_hash,
       c.close_id
FROM store.closes c
LEFT JOIN store.totals t ON t.run_id = c.run_id AND t.product IS NULL
LEFT JOIN store.chain h ON h.kind = 'close' AND h.subject = c.close_id::TEXT;
