-- The gaps in the order of their failures, reckoned back from each unit's present age.
-- Where there are more than $points, a random sample of about that size stands for them.
WITH sizes AS (
    SELECT product, component, count(*) AS gaps FROM store.gaps
    SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
        USING (product, component)
    WHERE run_id = $run_id AND NOT censored GROUP BY ALL
), drawn AS MATERIALIZED (
    FROM store.gaps g JOIN sizes USING (product, component)
    WHERE run_id = $run_id AND NOT censored
      AND hash(hash(unit, member, gap_order)) % sizes.gaps::UBIGINT < $points
)
SELECT product, component,
       row_number() OVER (
           segment ORDER BY d.start_age + d.age - e.age, unit, member, gap_order
       ) * d.gaps // count(*) OVER segment AS position,
       d.age, d.gaps
FROM drawn d
JOIN store.run_units u USING (run_id, unit)
JOIN store.exposures e USING (run_id, product, component, cohort)
WINDOW segment AS (PARTITION BY product, component)
ORDER BY ALL;
