-- The products whose logged refunds are far from what their policy pays.
SELECT product, sum(paid)::DOUBLE / sum(due)::DOUBLE AS ratio FROM refunds_due
WHERE paid IS NOT NULL AND due IS NOT NULL
GROUP BY product HAVING sum(due) > 0 AND ratio NOT BETWEEN 0.8 AND 1.25 ORDER BY product;
