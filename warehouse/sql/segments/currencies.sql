-- The share of each segment's cost per claim that is in each foreign currency, at its closing rate.
SELECT product, component, currency, any_value(closing_rate) AS rate,
       (sum(current_cost) / nullif(sum(sum(current_cost)) OVER (PARTITION BY product, component), 0))
           ::DOUBLE AS share
FROM claims LEFT JOIN (SELECT id, currency, closing_rate FROM converted) USING (id)
WHERE scope IN ('observed', 'credit') AND NOT refund AND EXISTS (FROM converted)
GROUP BY product, component, currency QUALIFY currency IS NOT NULL AND share IS NOT NULL ORDER BY ALL;
