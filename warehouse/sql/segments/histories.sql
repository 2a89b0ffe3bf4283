-- Every segment's gaps. Units without a repair that share a window collapse into one counted row.
-- Each history ends with its censored gap, which carries the history's own columns.
SET VARIABLE earlier_only = $earlier_only::BOOLEAN;
SET VARIABLE leaves = $leaves::BOOLEAN;

WITH counted AS (
    SELECT * FROM in_service WHERE NOT (is_new AND getvariable('earlier_only'))
), repaired AS (
    SELECT g.*, u.quantity > 1 AS in_batch FROM unit_gaps g JOIN counted u USING (unit_id)
), sound AS (
    SELECT e.*, c.quantity - coalesce(r.quantity, 0) AS quantity
    FROM exposures e
    JOIN (SELECT cohort, sum(quantity) AS quantity FROM counted GROUP BY cohort) c USING (cohort)
    LEFT JOIN (
        SELECT segment, cohort, count(*) AS quantity FROM repaired WHERE censored GROUP BY ALL
    ) r USING (segment, cohort)
)
SELECT r.segment, r.unit_id AS unit, r.member, r.in_batch, r.gap_order::BIGINT AS gap_order,
       r.start_age, r.age AS length, r.entry AS gap_entry, r.censored, r.claims::DOUBLE AS claims,
       r.width::DOUBLE AS width, 1::DOUBLE AS count,
       CASE WHEN getvariable('leaves') THEN least(e.entry, r.start_age) ELSE e.entry END AS entry,
       CASE WHEN getvariable('leaves') THEN r.start_age ELSE e.observed END AS observed,
       e.age,
       CASE WHEN getvariable('leaves') THEN least(e.cover, r.start_age) ELSE e.cover END AS cover,
       e.covariates
FROM repaired r JOIN exposures e USING (segment, cohort)
UNION ALL
SELECT segment, -1, 0, false, 1, 0, observed, entry, true, 0, 0, sum(quantity), entry, observed, age,
       cover, covariates
FROM sound WHERE quantity > 0 GROUP BY segment, entry, observed, age, cover, covariates
ORDER BY segment, unit, member, gap_order, entry, observed, age, cover, covariates;
