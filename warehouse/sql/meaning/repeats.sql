-- The rows that count once because another is the same in every column: within a file, and across
-- files that add up but have no column, such as a document number, to tell two payments apart.
SELECT is_replaced AS across, count(*) AS rows, sum(cost) AS cost, min((position, line)) AS place
FROM duplicates JOIN repair_rows USING (id)
LEFT JOIN (SELECT rowid AS id, extra FROM store.repairs WHERE extra IS NOT NULL) USING (id)
WHERE cost > 0 AND (NOT is_replaced OR ($repairs_add AND extra IS NULL))
GROUP BY ALL ORDER BY ALL;
