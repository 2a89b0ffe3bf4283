-- During a run: the covered claims so far, by month of sale, of repair and of arrival in the log.
-- Only $products are told apart. A claim without a date has no month.
SELECT CASE WHEN list_contains($products, c.product) THEN c.product END AS product,
       date_trunc('month', sold)::DATE AS sold_month, date_trunc('month', date)::DATE AS month,
       least(last_day(coalesce(reported, date)), CASE WHEN date IS NOT NULL THEN $as_of END)
           AS arrived,
       coalesce(sum(count) FILTER (scope <> 'credit'), 0)::BIGINT AS claims,
       coalesce(sum(cost) FILTER (NOT is_open), 0) AS cost,
       coalesce(sum(count) FILTER (cost IS NULL AND NOT is_open), 0)::BIGINT AS without_cost
FROM claims c WHERE covered AND scope <> 'after as-of' AND quantity > 0
GROUP BY ALL ORDER BY ALL;
