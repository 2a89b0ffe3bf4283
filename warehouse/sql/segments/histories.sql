-- The gaps of some segments. Each history ends with its censored gap, which carries the history's
-- own columns. Like units without a repair collapse into one counted row; but if $metered, a unit
-- with a reading or with a claim on any component keeps a history of its own. Months count from the
-- year 0. Run sampling.sql first.

SET VARIABLE metered = $metered::BOOLEAN;
SET VARIABLE leaves = $leaves::BOOLEAN;
SET VARIABLE wanted = $segments::INTEGER[];

-- A table of its own, since DuckDB would misjudge its size and join everything the wrong way round.
CREATE OR REPLACE TEMP TABLE chosen_units AS
WITH known AS (
    SELECT unit_id FROM claims WHERE $metered AND quantity = 1 AND scope <> 'after as-of'
    UNION SELECT unit_id FROM meter WHERE $metered
), basis AS (
    -- Vintages are months of production where most of a product's units have one.
    SELECT product, 2 * sum(quantity * (made IS NOT NULL)::INTEGER) > sum(quantity) AS by_production
    FROM fleet WHERE is_sold GROUP BY product
)
SELECT u.unit_id, u.cohort, u.quantity, f.price::DOUBLE AS price,
       coalesce(k.unit_id, -1) AS owner, b.by_production,
       coalesce(CASE WHEN b.by_production THEN 12 * year(f.made) + month(f.made) - 1 END, -1)
           ::INTEGER AS made
FROM in_service u JOIN fleet f USING (unit_id) LEFT JOIN known k USING (unit_id)
JOIN basis b ON b.product = u.product JOIN sampling s ON s.product = u.product
WHERE NOT (u.is_new AND $earlier_only) AND u.unit_id % s.step = 0
  AND u.product IN (SELECT product FROM segments WHERE list_contains(getvariable('wanted'), segment));

WITH own_claims AS (
    SELECT c.unit_id, c.age, c.usage, s.kin, c.scope = 'observed' AND c.count > 0 AS is_failure
    FROM claims c JOIN segments s USING (product, component)
    WHERE getvariable('metered') AND c.quantity = 1 AND c.scope <> 'after as-of'
), wanted AS (
    -- Kin with few readings between them go by the claims on all of the product's components.
    SELECT segment, product, component, CASE WHEN readings >= 20 THEN kin ELSE -1 END AS kin
    FROM segments
    LEFT JOIN (SELECT kin, count(usage) AS readings FROM own_claims GROUP BY kin) USING (kin)
    WHERE list_contains(getvariable('wanted'), segment)
), first_claims AS (
    SELECT unit_id AS owner, coalesce(kin, -1) AS kin, min(age) AS first_claim,
           count(usage) > 0 AS is_read
    FROM own_claims WHERE is_failure GROUP BY GROUPING SETS ((unit_id, kin), (unit_id))
), surveyed AS (
    SELECT DISTINCT unit_id AS owner FROM meter
    ANTI JOIN (SELECT * FROM own_claims WHERE usage IS NOT NULL) USING (unit_id, age)
    WHERE getvariable('metered')
), repaired AS NOT MATERIALIZED (
    SELECT g.*, u.owner, u.price, u.by_production, u.made, u.quantity > 1 AS in_batch
    FROM unit_gaps g JOIN chosen_units u USING (unit_id)
), pools AS (
    -- Prices are summed as decimals, so that the order of the rows changes nothing.
    SELECT cohort, owner, by_production, made, sum(quantity) AS quantity,
           sum(price::DECIMAL(18, 4) * quantity)::DOUBLE / sum(quantity) FILTER (price IS NOT NULL)
               AS price
    FROM chosen_units GROUP BY ALL
), histories AS (
    SELECT segment, cohort, owner, by_production, made, unit_id AS unit, member, in_batch, gap_order,
           start_age, age AS length, entry AS gap_entry, censored, claims, width, 1 AS count, price
    FROM repaired
    UNION ALL
    SELECT segment, cohort, owner, by_production, made, -1, 0, false, 1, 0, observed, entry, true, 0, 0,
           quantity - coalesce(taken, 0), price
    FROM exposures SEMI JOIN wanted USING (segment) JOIN pools USING (cohort)
    LEFT JOIN (
        SELECT segment, cohort, owner, made, count(*) AS taken FROM repaired WHERE censored
        GROUP BY ALL
    ) USING (segment, cohort, owner, made)
    WHERE quantity > coalesce(taken, 0)
), dated AS (
    SELECT cohort, coalesce(12 * year(c.sold) + month(c.sold) - 1, -1)::INTEGER AS sold,
           coalesce(not_below_zero(age_on(getvariable('as_of'), false, c.sold, sold_monthly) - age), 0)
               AS unrecorded
    FROM cohorts c
)
SELECT h.* EXCLUDE (cohort, count), h.count::DOUBLE AS count, e.period, e.age, e.covariates,
       e.lapsed, e.resumed, e.lapsed < e.cover AS has_lapse,
       d.sold, d.unrecorded,
       getvariable('leaves') AND h.unit >= 0 AS has_left,
       CASE WHEN has_left THEN least(e.entry, h.start_age) ELSE e.entry END AS entry,
       CASE WHEN has_left THEN h.start_age ELSE e.observed END AS observed,
       CASE WHEN has_left THEN least(e.cover, h.start_age) ELSE e.cover END AS cover,
       coalesce(c.first_claim, 'infinity') AS first_claim,
       coalesce(c.is_read, false) OR s.owner IS NOT NULL AS sampled
FROM histories h
JOIN exposures e USING (segment, cohort)
JOIN dated d USING (cohort)
JOIN wanted w USING (segment)
LEFT JOIN first_claims c ON c.owner = h.owner AND c.kin = w.kin
LEFT JOIN surveyed s ON s.owner = h.owner
ORDER BY h.segment, h.owner, h.unit, h.member, h.cohort, h.made, h.gap_order;
