-- The first cell of a Nevada chart that has returns in the very month of their shipment.
SELECT i.file, c.line, c.count
FROM claims c JOIN fleet f USING (unit_id) JOIN inputs i ON i.load_id = c.load_id
WHERE c.count > 0 AND datediff('month', f.sold, c.date) = 0
ORDER BY i.position, c.line LIMIT 1;
