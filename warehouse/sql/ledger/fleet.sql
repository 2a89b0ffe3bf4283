-- Judge the rows of the units table, and list the fleet: one row for each unit or batch.

-- The latest file that lists a unit speaks for it. Within that file equal rows count once, and
-- rows that disagree are all rejected, since their order must not pick a winner. Sales totals may
-- spread a month over several rows, which add up.
CREATE OR REPLACE TEMP TABLE unit_exceptions AS
WITH doubtful AS (
    FROM unit_rows
    WHERE dropped OR fault IS NOT NULL OR id IN (SELECT id FROM breaches WHERE "table" = 'units')
       OR hash(unit) IN (SELECT hash(unit) FROM unit_rows GROUP BY ALL HAVING count(*) > 1)
), judged AS (
    SELECT u.*, coalesce(u.fault, b.reason) AS reason, coalesce(u.fault_column, b."column") AS "column",
           CASE WHEN $sales_totals THEN u.sold END AS period,
           hash(product, sold, age, quantity, usage, usage_date, observed_from, observed_from_age,
                observed_until, ended, ended_age, made, price, covariates) AS content
    FROM doubtful u LEFT JOIN breaches b ON b."table" = 'units' AND b.id = u.id
), latest AS (
    SELECT unit, period, max(position) AS position FROM judged
    WHERE dropped OR reason IS NULL GROUP BY unit, period
), speaking AS (
    SELECT j.unit, j.period, j.position, min(j.line) AS line, min(content) <> max(content) AS disagree
    FROM judged j
    JOIN latest l ON l.unit = j.unit AND l.period IS NOT DISTINCT FROM j.period
                 AND l.position = j.position
    WHERE NOT dropped AND reason IS NULL GROUP BY ALL
)
SELECT j.id, j.load_id, j.line, j.part, j.unit,
       CASE WHEN j.dropped THEN 'dropped'
            WHEN j.reason IS NOT NULL THEN 'rejected'
            WHEN s.unit IS NULL THEN 'duplicate'
            WHEN $sales_totals THEN 'accepted'
            WHEN s.disagree THEN 'rejected'
            WHEN s.line = j.line THEN 'accepted'
            ELSE 'duplicate' END AS status,
       coalesce(j."column", 'unit') AS "column",
       coalesce(j.fault_value, CASE coalesce(j."column", 'unit')
           WHEN 'age' THEN j.age::TEXT WHEN 'quantity' THEN j.quantity::TEXT WHEN 'unit' THEN j.unit
       END) AS value,
       coalesce(j.reason, 'the unit is listed more than once, with different values') AS reason
FROM judged j
LEFT JOIN speaking s ON s.unit = j.unit AND s.period IS NOT DISTINCT FROM j.period
                    AND s.position = j.position
WHERE status <> 'accepted';

CREATE OR REPLACE TEMP VIEW accepted_units AS FROM unit_rows ANTI JOIN unit_exceptions USING (id);

-- The units that no row lists by itself.
CREATE OR REPLACE TEMP TABLE implied AS SELECT *, false AS opened_by_repair FROM unit_rows LIMIT 0;

CREATE OR REPLACE TEMP VIEW listed AS
SELECT *, false AS opened_by_repair FROM accepted_units WHERE NOT getvariable('sales_totals')
UNION ALL FROM implied;

-- What the repairs say of their own units, for logs that have no list of them.
CREATE OR REPLACE TEMP TABLE claimants AS
SELECT r.unit, min(n.name) AS product, min(r.sold) AS sold, bool_or(r.sold_monthly) AS sold_monthly,
       min(r.date) AS first_date, bool_or(r.date_monthly) AS date_monthly, max(r.age) AS last_age
FROM store.repairs r
JOIN inputs USING (load_id)
LEFT JOIN names n ON n.kind = 'product' AND n.spelt = r.product
WHERE ($sales_totals OR $no_units) AND r.unit IS NOT NULL AND r.fault IS NULL AND NOT r.dropped
  AND coalesce(r.age, 0) >= 0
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

INSERT INTO found
SELECT load_id, line, 'ended', coalesce(ended::TEXT, ended_age::TEXT),
       'the unit left service before it was sold, so it counts as in service'
FROM listed WHERE ended < sold OR ended_age < 0;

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
       age_on(usage_date, false, sold, sold_monthly) AS usage_age
FROM aged;

INSERT INTO found
SELECT load_id, line, CASE WHEN ended IS NULL THEN 'observed_from' ELSE 'ended' END,
       coalesce(ended, observed_from)::TEXT, 'a date on a unit with no sale date cannot be used'
FROM listed WHERE sold IS NULL AND coalesce(ended, observed_from) IS NOT NULL;
