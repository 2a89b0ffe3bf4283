-- Judge the rows of the units table, and list the fleet: one row for each unit or batch.

-- The latest file that lists a unit speaks for it. Within that file equal rows count once, and
-- rows that disagree are all rejected, since their order must not pick a winner. Sales totals may
-- spread a month over several rows, which add up. Negative rows are sales returns, and a file that
-- has nothing else for a unit or month does not speak for its sales.
CREATE OR REPLACE TEMP TABLE repeated_units AS
WITH doubtful AS (
    FROM unit_rows
    WHERE dropped OR fault IS NOT NULL OR id IN (SELECT id FROM breaches WHERE "table" = 'units')
       OR quantity < 0 OR hash(unit) IN (SELECT hash(unit) FROM unit_rows GROUP BY ALL HAVING count(*) > 1)
), judged AS (
    SELECT u.*, coalesce(u.fault, b.reason) AS reason, coalesce(u.fault_column, b."column") AS "column",
           CASE WHEN $sales_totals THEN u.sold END AS period,
           hash(product, sold, age, quantity, usage, usage_date, observed_from, observed_from_age,
                observed_until, ended, ended_age, made, price, covariates, cover_end) AS content
    FROM doubtful u LEFT JOIN breaches b ON b."table" = 'units' AND b.id = u.id
), filed AS (
    SELECT *, dropped OR reason IS NULL AS has_say,
           coalesce($reader > 1 AND bool_and(quantity < 0) FILTER (dropped OR reason IS NULL)
                    OVER (PARTITION BY unit, period, position), false) AS only_returns
    FROM judged
)
SELECT *, coalesce(has_say AND NOT dropped AND unit IS NOT NULL AND ($units_add OR position
              = max(position) FILTER (has_say) OVER (PARTITION BY unit, period, only_returns)
          ), false) AS speaks
FROM filed;

-- A listed unit or batch with returns: its latest sale stands, for as many as were not returned.
CREATE OR REPLACE TEMP TABLE returned AS
SELECT unit, arg_max(id, (sold, line)) FILTER (quantity > 0) AS id, sum(quantity)::BIGINT AS kept,
       max(sold) FILTER (quantity < 0) AS returned_on
FROM repeated_units WHERE speaks GROUP BY unit HAVING min(quantity) < 0;

CREATE OR REPLACE TEMP TABLE unit_exceptions AS
WITH speaking AS (
    SELECT unit, period, min(line) AS line, min(content) <> max(content) AS disagree
    FROM repeated_units WHERE speaks GROUP BY ALL
)
SELECT j.id, j.load_id, j.line, j.part, j.unit,
       CASE WHEN j.dropped THEN 'dropped'
            WHEN j.reason IS NOT NULL THEN 'rejected'
            WHEN NOT j.speaks THEN 'duplicate'
            WHEN r.kept < 0 AND j.quantity < 0 THEN 'rejected'
            WHEN $sales_totals OR r.unit IS NOT NULL THEN 'accepted'
            WHEN s.disagree THEN 'rejected'
            WHEN s.line = j.line THEN 'accepted'
            ELSE 'duplicate' END AS status,
       coalesce(j."column", CASE WHEN r.kept < 0 THEN 'quantity' ELSE 'unit' END) AS "column",
       coalesce(j.fault_value, CASE coalesce(j."column", CASE WHEN r.kept < 0 THEN 'quantity' ELSE 'unit' END)
           WHEN 'age' THEN j.age::TEXT WHEN 'quantity' THEN j.quantity::TEXT WHEN 'unit' THEN j.unit
       END) AS value,
       coalesce(j.reason, CASE
           WHEN r.kept < 0 THEN 'negative quantity: more returns than sales of this unit or month'
           ELSE 'the unit is listed more than once, with different values' END) AS reason
FROM repeated_units j
LEFT JOIN speaking s ON s.unit = j.unit AND s.period IS NOT DISTINCT FROM j.period
LEFT JOIN returned r ON r.unit = j.unit
WHERE status <> 'accepted';

CREATE OR REPLACE TEMP VIEW accepted_units AS FROM unit_rows ANTI JOIN unit_exceptions USING (id);

-- The units that no row lists by itself.
CREATE OR REPLACE TEMP TABLE implied AS SELECT *, false AS opened_by_repair FROM unit_rows LIMIT 0;

-- A unit that was returned and not sold again leaves service on the day of its return.
CREATE OR REPLACE TEMP VIEW listed AS
SELECT u.* REPLACE (
           CASE WHEN kept > 0 THEN kept ELSE quantity END AS quantity,
           CASE WHEN kept = 0 THEN least(ended, greatest(returned_on, sold)) ELSE ended END AS ended,
           CASE WHEN kept = 0 AND sold IS NULL THEN 0 ELSE ended_age END AS ended_age
       ), false AS opened_by_repair
FROM accepted_units u LEFT JOIN returned r USING (unit)
WHERE NOT getvariable('sales_totals') AND (r.unit IS NULL OR r.id = u.id)
UNION ALL FROM implied;

-- Beside sales totals, a serial such as UNKNOWN, or one with many sale dates, is no one unit.
CREATE OR REPLACE TEMP TABLE false_serials AS
SELECT unit FROM store.repairs JOIN inputs USING (load_id)
WHERE $reader > 1 AND $sales_totals AND unit IS NOT NULL
GROUP BY unit HAVING regexp_full_match(lower(unit), $no_id) OR count(DISTINCT sold) > 2;

-- What the repairs say of their own units, for logs that have no list of them.
CREATE OR REPLACE TEMP TABLE claimants AS
SELECT r.unit, min(n.name) AS product, min(r.sold) AS sold, bool_or(r.sold_monthly) AS sold_monthly,
       min(r.date) AS first_date, bool_or(r.date_monthly) AS date_monthly, max(r.age) AS last_age
FROM store.repairs r
JOIN inputs USING (load_id)
LEFT JOIN names n ON n.kind = 'product' AND n.spelt = r.product
WHERE ($sales_totals OR $no_units) AND r.unit IS NOT NULL AND r.fault IS NULL AND NOT r.dropped
  AND coalesce(r.age, 0) >= 0 AND r.unit NOT IN (FROM false_serials)
GROUP BY r.unit;

-- With no units table, a dated unit's clock starts at its sale, or else at its first repair. An
-- undated one is known to have lasted until its last repair.
INSERT INTO implied BY NAME
SELECT unit, coalesce(product, $default_name) AS product, 1 AS quantity, false AS sold_estimated,
       coalesce(c.sold, CASE WHEN last_age IS NULL THEN first_date END) AS sold,
       coalesce(CASE WHEN c.sold IS NULL THEN date_monthly ELSE c.sold_monthly END, false)
           AS sold_monthly,
       CASE WHEN c.sold IS NULL THEN last_age END AS age,
       c.sold IS NULL AND last_age IS NULL AS opened_by_repair
FROM claimants c WHERE $no_units;

-- With sales totals, each unit that has claimed is taken out of its month's batch.
CREATE OR REPLACE TEMP TABLE batches AS
SELECT unit, any_value(product) AS product, date_trunc('month', min(sold))::DATE AS sold,
       sum(quantity)::BIGINT AS quantity
FROM accepted_units WHERE $sales_totals
GROUP BY unit;

SET VARIABLE only_product = (
    SELECT CASE WHEN count(DISTINCT product) = 1 THEN min(product) END FROM batches
);

INSERT INTO implied BY NAME
WITH placed AS (
    SELECT c.unit, b.product, c.sold, coalesce(c.sold_monthly, false) AS sold_monthly, b.unit AS batch
    FROM claimants c
    JOIN batches b ON b.unit = batch_name(coalesce(c.product, getvariable('only_product')), c.sold)
    QUALIFY row_number() OVER (PARTITION BY b.unit ORDER BY c.first_date, c.unit) <= b.quantity
), taken AS (
    SELECT batch AS unit, count(*) AS units FROM placed GROUP BY batch
)
SELECT unit, product, sold, sold_monthly, 1 AS quantity, false AS sold_estimated,
       false AS opened_by_repair
FROM placed
UNION ALL
SELECT unit, product, sold, true, quantity - coalesce(units, 0), false, false
FROM batches LEFT JOIN taken USING (unit);

-- `age` is the unit's age on the last day of its records. `age_now` is its age on the as-of date.
CREATE OR REPLACE TEMP TABLE fleet AS
WITH aged AS (
    SELECT *,
           age_on(getvariable('as_of'), false, sold, sold_monthly) AS age_now,
           age_on(least(getvariable('horizon'), observed_until), false, sold, sold_monthly) AS dated_age
    FROM listed
)
SELECT row_number() OVER (ORDER BY unit) AS unit_id, unit, product, sold, sold_monthly,
       sold_estimated, opened_by_repair, quantity, load_id, line, made, price, covariates, age_now,
       coalesce(sold <= getvariable('as_of'), true) AS is_sold,
       not_below_zero(least(age, dated_age)) AS age,
       greatest(0, observed_from_age, age_on(
           greatest(observed_from, $complete_from::DATE - 1), false, sold, sold_monthly
       )) AS entry,
       least(
           CASE WHEN ended_age >= 0 THEN ended_age END,
           CASE WHEN ended >= sold AND ended <= getvariable('as_of')
                THEN not_below_zero(age_on(ended, false, sold, sold_monthly)) END
       ) AS ended,
       CASE WHEN coalesce(usage_date <= getvariable('as_of'), true) THEN usage END AS usage,
       age_on(usage_date, false, sold, sold_monthly) AS usage_age,
       CASE WHEN cover_end >= sold THEN cover_end END AS cover_end
FROM aged;

INSERT INTO found
WITH odd AS MATERIALIZED (
    SELECT load_id, line, sold, ended, ended_age, observed_from, cover_end FROM listed
    WHERE coalesce(ended, observed_from, cover_end) IS NOT NULL OR ended_age < 0
)
SELECT load_id, line, 'ended', coalesce(ended::TEXT, ended_age::TEXT),
       'the unit left service before it was sold, so it counts as in service'
FROM odd WHERE ended < sold OR ended_age < 0
UNION ALL
SELECT load_id, line, CASE WHEN ended IS NULL THEN 'observed_from' ELSE 'ended' END,
       coalesce(ended, observed_from)::TEXT, 'a date on a unit with no sale date cannot be used'
FROM odd WHERE sold IS NULL AND coalesce(ended, observed_from) IS NOT NULL
UNION ALL
SELECT load_id, line, 'cover_end', cover_end::TEXT, 'the end of cover follows no sale date'
FROM odd WHERE cover_end IS NOT NULL AND coalesce(cover_end < sold, true);
