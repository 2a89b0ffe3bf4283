-- The distinct costs of one observed claim. A refund says nothing of what a repair costs.
SELECT segment, current_cost::DOUBLE / count AS amount, sum(count)::DOUBLE AS claims
FROM claims JOIN segments USING (product, component)
WHERE scope = 'observed' AND count > 0 AND cost IS NOT NULL AND NOT refund
GROUP BY segment, amount ORDER BY segment, amount;
