-- The gaps in the order of their failures, reckoned back from each unit's present age.
-- Evenly spaced ones stand for the rest, so that there are at most $points.
WITH ordered AS (
    SELECT g.product, g.component, g.age, count(*) OVER segment AS gaps,
           row_number() OVER (
               segment ORDER BY g.start_age + g.age - e.age, g.unit, g.member, g.gap_order
           ) AS position
    FROM store.gaps g
    SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
        USING (product, component)
    JOIN store.run_units u USING (run_id, unit)
    JOIN store.exposures e USING (run_id, product, component, cohort)
    WHERE run_id = $run_id AND NOT censored
    WINDOW segment AS (PARTITION BY g.product, g.component)
)
SELECT product, component, position, age, gaps FROM ordered
WHERE (position - 1) % ((gaps - 1) // $points + 1) = 0
ORDER BY ALL;
