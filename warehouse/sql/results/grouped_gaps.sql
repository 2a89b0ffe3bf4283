-- One run's rows of the view `gaps`, with like units that have no repair counted on one row.
WITH units AS (
    SELECT unit, cohort, usage, quantity FROM store.run_units WHERE run_id = $run_id
), alike AS (
    SELECT cohort, usage, sum(quantity) AS quantity FROM units GROUP BY ALL
), repaired AS (
    SELECT g.component, u.cohort, u.usage, count(*) AS quantity
    FROM store.gaps g JOIN units u USING (unit) WHERE g.run_id = $run_id AND g.censored GROUP BY ALL
)
SELECT run_id, product, component, unit, member, gap_order, start_age, age, entry, usage, censored,
       claims, 1::BIGINT AS quantity
FROM store.gaps WHERE run_id = $run_id
UNION ALL
SELECT e.run_id, e.product, e.component, NULL, NULL, 1, 0, e.observed, e.entry,
       CASE WHEN e.observed = e.age THEN a.usage END, true, 0,
       (a.quantity - coalesce(r.quantity, 0))::BIGINT
FROM store.exposures e
JOIN alike a USING (cohort)
LEFT JOIN repaired r
    ON r.component = e.component AND r.cohort = e.cohort AND r.usage IS NOT DISTINCT FROM a.usage
WHERE e.run_id = $run_id AND a.quantity > coalesce(r.quantity, 0)
