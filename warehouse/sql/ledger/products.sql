-- Each product in service, with the claims so far on each of its components.
SELECT p.product, c.component, coalesce(c.claims, 0)::BIGINT AS claims
FROM (SELECT DISTINCT product FROM fleet WHERE is_sold AND quantity > 0) p
LEFT JOIN (
    SELECT product, component, sum(count) AS claims FROM claims WHERE scope <> 'after as-of'
    GROUP BY product, component
) c USING (product)
ORDER BY ALL;
