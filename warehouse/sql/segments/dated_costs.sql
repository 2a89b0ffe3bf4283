-- The claims of amounts.sql by their month, and by the months since their unit's month of sale.
-- Those that cost nothing are left out, since the latest of them are mostly still open.
SELECT segment, (12 * year(date) + month(date) - 1)::BIGINT AS month,
       greatest(datediff('month', sold, date), 0)::BIGINT AS age,
       sum(count)::DOUBLE AS claims, sum(current_cost)::DOUBLE AS total
FROM claims JOIN segments USING (product, component)
WHERE scope = 'observed' AND count > 0 AND current_cost > 0 AND NOT refund AND quantity > 0
  AND sold IS NOT NULL AND date IS NOT NULL
GROUP BY ALL ORDER BY ALL;
