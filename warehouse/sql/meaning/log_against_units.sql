-- The rows whose own product is no unit's product, and those whose own sale date is not their unit's.
WITH own AS (
    SELECT p.position, p.line, p.cost, n.name AS product, abs(r.sold - p.sold) AS days,
           days > CASE WHEN r.sold_monthly OR p.sold_monthly THEN 31 ELSE 14 END AS differs
    FROM placed_lines p
    JOIN (SELECT rowid AS id, product, sold, sold_monthly FROM store.repairs) r USING (id)
    LEFT JOIN names n ON n.kind = 'product' AND n.spelt = r.product
    WHERE is_known
), products AS (
    SELECT DISTINCT product FROM fleet
), marked AS (
    SELECT *, product NOT IN (FROM products) AS is_stray FROM own
)
SELECT count(DISTINCT product) AS named, (SELECT count(*) FROM products) AS products,
       list_sort(list(DISTINCT product) FILTER (is_stray)) AS strays,
       count(*) FILTER (is_stray) AS rows, coalesce(sum(cost) FILTER (is_stray), 0) AS cost,
       count(*) FILTER (is_stray AND cost IS NULL) AS unpriced,
       min((position, line)) FILTER (is_stray) AS stray_place,
       avg(differs::INTEGER) AS differing, count(*) FILTER (differs) AS dates, avg(days) AS days,
       min((position, line)) FILTER (differs) AS date_place
FROM marked;
