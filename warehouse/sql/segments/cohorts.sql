-- Each product's units by their month of sale, with their covered claims in the log so far.
WITH sales AS (
    SELECT unit_id, product, date_trunc('month', sold)::DATE AS sold_month, quantity FROM in_service
), paid AS (
    SELECT s.product, sold_month, sum(count) FILTER (scope <> 'credit') AS claims, sum(cost) AS cost
    FROM claims JOIN sales s USING (unit_id) WHERE covered AND scope <> 'after as-of' GROUP BY ALL
)
SELECT s.product, s.sold_month, units, coalesce(claims, 0)::BIGINT AS claims,
       coalesce(cost, 0) AS cost
FROM (SELECT product, sold_month, sum(quantity)::BIGINT AS units FROM sales GROUP BY ALL) s
LEFT JOIN paid p ON p.product = s.product AND p.sold_month IS NOT DISTINCT FROM s.sold_month
ORDER BY 1, 2;
