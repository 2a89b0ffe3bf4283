-- A segment's gaps by their order in a unit's history; the fourth and later ones together.
SELECT least(gap_order, 4) AS gap_order,
       coalesce(sum(quantity) FILTER (NOT censored), 0)::BIGINT AS failures,
       coalesce(sum(quantity) FILTER (censored), 0)::BIGINT AS censored,
       fsum((age - entry) * quantity) AS exposure,
       median(age) FILTER (NOT censored) AS median_failure
FROM main.gaps WHERE run_id = $run_id AND product = $product AND component = $component
GROUP BY ALL ORDER BY ALL;
