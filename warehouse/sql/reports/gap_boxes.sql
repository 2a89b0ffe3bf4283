-- The quartiles and extremes of the gaps that ended in a failure: of all (0), the first, the second,
-- and the later ones (3).
SELECT product, component, coalesce(place, 0) AS gap_order, count(*) AS gaps,
       quantile_cont(age, [0, 0.25, 0.5, 0.75, 1]) AS quartiles
FROM (
    SELECT product, component, age, least(gap_order, 3) AS place FROM store.gaps
    SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
        USING (product, component)
    WHERE run_id = $run_id AND NOT censored
)
GROUP BY product, component, ROLLUP (place) ORDER BY ALL;
