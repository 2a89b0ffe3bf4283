-- The distinct costs of one observed claim.
SELECT segment, cost::DOUBLE / count AS amount, sum(count)::DOUBLE AS claims
FROM claims JOIN segments USING (product, component)
WHERE scope = 'observed' AND count > 0 AND cost IS NOT NULL
GROUP BY segment, amount ORDER BY segment, amount;
