-- Choose every n-th unit of some products, for histories.sql and meter.sql.
-- Vintages are months of production where most of a product's units have one.
CREATE OR REPLACE TEMP TABLE sampling AS
FROM (SELECT unnest($products::TEXT[]) AS product, unnest($steps::INTEGER[]) AS step)
JOIN (
    SELECT product, 2 * sum(quantity * (made IS NOT NULL)::INTEGER) > sum(quantity) AS by_production
    FROM fleet WHERE is_sold GROUP BY product
) USING (product);
