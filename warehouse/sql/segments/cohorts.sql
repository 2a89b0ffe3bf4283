-- Each product's units by their month of sale, with their covered claims in the log so far.
-- `priced` is how many of the units have a price, and `sales` is the sum of those.
WITH paid AS (
    SELECT product, date_trunc('month', sold)::DATE AS sold_month,
           sum(count) FILTER (scope <> 'credit') AS claims,
           sum(cost) FILTER (NOT is_open) AS cost, sum(count) FILTER (is_open) AS open
    FROM claims WHERE covered AND scope <> 'after as-of' AND quantity > 0 GROUP BY ALL
), sales AS (
    SELECT product, date_trunc('month', sold)::DATE AS sold_month, sum(quantity)::BIGINT AS units,
           coalesce(sum(quantity) FILTER (price IS NOT NULL), 0)::BIGINT AS priced,
           coalesce(sum(price * quantity), 0) AS sales
    FROM in_service GROUP BY ALL
)
SELECT s.*, coalesce(claims, 0)::BIGINT AS claims, coalesce(cost, 0) AS cost,
       coalesce(open, 0)::BIGINT AS open
FROM sales s
LEFT JOIN paid p ON p.product = s.product AND p.sold_month IS NOT DISTINCT FROM s.sold_month
ORDER BY 1, 2;
