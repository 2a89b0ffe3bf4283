-- The quartiles and extremes of the gaps that ended in a failure; the fourth and later together.
SELECT product, component, least(gap_order, 4) AS gap_order, count(*) AS gaps,
       quantile_cont(age, [0, 0.25, 0.5, 0.75, 1]) AS quartiles
FROM store.gaps
SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
    USING (product, component)
WHERE run_id = $run_id AND NOT censored
GROUP BY ALL ORDER BY ALL;
