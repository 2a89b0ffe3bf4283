SELECT sum(cost)::DOUBLE / nullif(sum(count), 0) AS mean_cost FROM claims
WHERE scope <> 'after as-of' AND cost > 0;
