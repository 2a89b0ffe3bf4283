-- What each segment's claims of the last so many calendar months cost, less their credits.
SELECT product, component, coalesce(sum(count) FILTER (scope = 'observed'), 0)::BIGINT AS claims,
       coalesce(sum(cost), 0) AS cost,
       coalesce(sum(count) FILTER (cost IS NULL), 0)::BIGINT AS without_cost
FROM claims
WHERE scope IN ('observed', 'credit') AND datediff('month', date, $cut) < $months
GROUP BY ALL ORDER BY ALL;
