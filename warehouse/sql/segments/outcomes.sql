-- The covered claims that reached the log after a cut, on the units sold by then.
SELECT product, component, sum(count)::BIGINT AS claims, coalesce(sum(cost), 0) AS cost,
       coalesce(sum(count) FILTER (cost IS NULL), 0)::BIGINT AS without_cost
FROM outcomes WHERE sold <= $cut AND logged > $cut AND logged <= $until
GROUP BY ALL ORDER BY ALL;
