-- What a row means beside its failure: its other cells, its valuation date, a unit's own cover.
ALTER TABLE store.repairs ADD COLUMN valued DATE;
ALTER TABLE store.repairs ADD COLUMN extra TEXT;
ALTER TABLE store.units ADD COLUMN cover_end DATE;

-- `kind` is "open", "campaign", "recovery", "open campaign", "open recovery" or NULL.
-- A NULL currency is the project's.
ALTER TABLE store.repairs ADD COLUMN kind TEXT;
ALTER TABLE store.repairs ADD COLUMN campaign TEXT;
ALTER TABLE store.repairs ADD COLUMN currency TEXT;

CREATE OR REPLACE VIEW repairs AS
SELECT o.run_id, i.file, i.sha256 AS file_hash, o.line, o.status, r.claim, r.unit, o.product,
       o.component, r.date, r.reported, o.age, r.usage, r.count, r.cost, o.scope, o.covered,
       r.kind, r.campaign, r.currency
FROM store.run_repairs o
JOIN store.run_inputs i USING (run_id, load_id)
JOIN store.repairs r USING (load_id, line, part);

-- The project's money for one unit of a currency. A month is its first day.
CREATE TABLE store.rates (
    load_id INTEGER, line BIGINT, currency TEXT, month DATE, rate DECIMAL(18, 8)
);

-- The cost in a run's files, and what became of it. The first row is the sum of the others.
CREATE TABLE store.cost_totals (
    run_id TEXT, position INTEGER, kind TEXT, rows BIGINT, cost DECIMAL(38, 4)
);
CREATE VIEW cost_totals AS SELECT * FROM store.cost_totals;

-- Of all results at the time of the link, for a quick check. It is no part of the hash.
ALTER TABLE store.chain ADD COLUMN checksum TEXT;

-- The warnings that stood when a month was closed.
ALTER TABLE store.closes ADD COLUMN warnings TEXT[];
CREATE OR REPLACE VIEW closes AS
SELECT c.run_id, c.month, t.provision, c.closed_by, c.closed_at, c.reason AS restatement_reason,
       c.close_id = max(c.close_id) OVER (PARTITION BY c.month) AS in_force, h.hash AS chain_hash,
       c.close_id, c.warnings
FROM store.closes c
LEFT JOIN store.totals t ON t.run_id = c.run_id AND t.product IS NULL
LEFT JOIN store.chain h ON h.kind = 'close' AND h.subject = c.close_id::TEXT;

-- How claims and their cost move with the vintage and the calendar.
ALTER TABLE store.segments ADD COLUMN sd_drift DECIMAL(18, 2);
ALTER TABLE store.totals ADD COLUMN sd_drift DECIMAL(18, 2);
ALTER TABLE store.cash_flows ADD COLUMN claim_cost DOUBLE;  -- where it moves from month to month
ALTER TABLE store.alerts ADD COLUMN in_reserve DECIMAL(18, 2);

CREATE TABLE store.cohorts (
    run_id TEXT, product TEXT, sold_month DATE, units BIGINT, claims BIGINT, cost DECIMAL(18, 4),
    reserve DECIMAL(18, 2), sales DECIMAL(38, 2)  -- what the units were sold for, if that is known
);

-- `kind` is "vintage", "period", "season" or "cost". The bounds are of 90%.
CREATE TABLE store.effects (
    run_id TEXT, product TEXT, component TEXT, kind TEXT, month DATE, factor DOUBLE, low DOUBLE,
    high DOUBLE
);

-- One sentence for each effect that matters, with what it adds to the reserve.
CREATE TABLE store.findings (
    run_id TEXT, product TEXT, component TEXT, position INTEGER, kind TEXT, text TEXT,
    amount DECIMAL(18, 2)
);

-- What stands beside the claims to come. Each column is NULL in a project that has no use for it.
ALTER TABLE store.segments ADD COLUMN open_claims DECIMAL(18, 2);  -- a part of the reserve
ALTER TABLE store.totals ADD COLUMN open_claims DECIMAL(18, 2);
ALTER TABLE store.totals ADD COLUMN recoverable DECIMAL(18, 2);
ALTER TABLE store.totals ADD COLUMN recovered DECIMAL(18, 2);  -- in the log so far
ALTER TABLE store.adjustments ADD COLUMN drawn DECIMAL(18, 2);  -- `amount` is what is left
ALTER TABLE store.estimate_changes ADD COLUMN adjustment TEXT;  -- its reason

CREATE TABLE store.campaigns (
    run_id TEXT, product TEXT, campaign TEXT, date DATE, repairs BIGINT, cost DECIMAL(18, 2)
);

-- The roll-forward of the recoveries that are expected from suppliers.
CREATE TABLE store.recoveries (
    run_id TEXT, product TEXT, opening DECIMAL(18, 2), recognised DECIMAL(18, 2),
    received DECIMAL(18, 2), closing DECIMAL(18, 2)
);

-- The rates of the as-of date's month, and the share of a segment's cost that each converts.
CREATE TABLE store.exchange_rates (
    run_id TEXT, product TEXT, component TEXT, currency TEXT, rate DECIMAL(18, 8), share DOUBLE
);

CREATE OR REPLACE VIEW adjustments AS SELECT * FROM store.adjustments;
CREATE OR REPLACE VIEW estimate_changes AS SELECT * FROM store.estimate_changes;
CREATE VIEW campaigns AS SELECT * FROM store.campaigns;
CREATE VIEW recoveries AS SELECT * FROM store.recoveries;
CREATE VIEW exchange_rates AS SELECT * FROM store.exchange_rates;
CREATE OR REPLACE VIEW reserves AS
SELECT * EXCLUDE (model, paid, paid_without_cost) FROM store.segments;
CREATE OR REPLACE VIEW totals AS SELECT * FROM store.totals;
CREATE OR REPLACE VIEW cash_flows AS SELECT * FROM store.cash_flows;
CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;
CREATE VIEW cohorts AS SELECT * FROM store.cohorts;
CREATE VIEW effects AS SELECT * FROM store.effects;
CREATE VIEW findings AS SELECT * FROM store.findings;

-- The project's name on the day of the run.
ALTER TABLE store.runs ADD COLUMN name TEXT;

-- Release 1 stored its settings whole, and the chain keeps them so. Here their secrets are hidden,
-- by the signs that schemas/secrets.py knows: in comments, in addresses, and after a name.
CREATE OR REPLACE VIEW runs AS
WITH signs AS (
    SELECT 'pass(?:word|wd|phrase|code)|pwd|secret|token|credential'
           || '|(?:api|access|account|private|auth|license)[ _-]?key' AS names,
           '(?:[ \t+]|%20)*' AS gap
), patterns AS (
    SELECT [
        '(#)[^\n]*(?:' || names || '|passwort|kennwort|sandi|contrase|mot de passe|log ?in|bearer'
            || '|authorization|://|\b(?:pw|creds?)\b|(?:pass|key|sig|auth|user|username)\s*[:=]'
            || '|[a-z0-9]{20})[^\n]*(?:\n[ \t]*#[^\n]*)*()',
        '(://[^/\s:]*:)[^\n]*(@)',
        '(https?://)[^/\s]*(@)',
        '((?:(?:' || names || '|signature|authorization)[a-z0-9]*(?:_[^e]\w*)?'
            || '|(?:[?&;]|%3B|%26)' || gap || '(?:key|sig|auth|pass|pw))' || gap || '(?:=|%3D|%253D)'
            || '|(?:' || names || ')["'']?[ \t]*:|\bpassword |\bidentified by|\bbearer '
            || '|authorization: basic '
            || '|https?://[^\s"'']*?(?:hook|telegram|logic\.azure|ntfy)[^\s/"'']*/)'
            || '[^\n]+?((?:["''][ \t,\]}]*(?: #[^\n]*)?)?\r?$)'
    ] AS patterns FROM signs
), shown AS (
    SELECT r.*, [
        CASE WHEN r.code_version = '0.1.0' THEN list_reduce(
            patterns, lambda text, pattern: regexp_replace(text, '(?im)' || pattern, '\1***\2', 'g'),
            stored
        ) ELSE stored END
        FOR stored IN [r.error, r.settings]
    ] AS texts
    FROM store.runs r, patterns
)
SELECT r.run_id, r.as_of, r.status, r.texts[1] AS error, r.currency, t.reserve, t.low, t.high,
       t.provision, r.age_unit, r.started_at, r.finished_at, r.timings, r.seed,
       r.texts[2] AS settings, r.settings_hash,
       (SELECT sha256(string_agg(i.sha256, ' ' ORDER BY i.position))
        FROM store.run_inputs i WHERE i.run_id = r.run_id) AS input_hash,
       r.code_version, r.code_hash, r.library_versions, r.flow_run_id, r.previous_run,
       r.opening_run, c.hash AS chain_hash, r.number, r.name
FROM shown r
LEFT JOIN store.totals t ON t.run_id = r.run_id AND t.product IS NULL
LEFT JOIN store.chain c ON c.kind = 'run' AND c.subject = r.run_id;

-- Covered claims by month of sale and month of repair: those in the log, and those to come.
-- The rows without a product are of the whole; only the six largest products have their own.
CREATE TABLE store.triangles (
    run_id TEXT, product TEXT, sold_month DATE, month DATE, claims BIGINT, cost DECIMAL(38, 4),
    without_cost BIGINT, to_come DOUBLE
);
CREATE VIEW triangles AS SELECT * FROM store.triangles;

-- By the month in which claims reach the log: what was paid, or else what is expected, with its
-- 90% range. `without_cost` counts the claims that have no cost in the log.
CREATE TABLE store.payments (
    run_id TEXT, month DATE, paid DECIMAL(18, 2), without_cost BIGINT, expected DECIMAL(18, 2),
    low DECIMAL(18, 2), high DECIMAL(18, 2)
);
CREATE VIEW payments AS SELECT * FROM store.payments;
