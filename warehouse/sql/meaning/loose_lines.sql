-- Rows without a claim id or a cost, beside a row of the same unit and day that has a cost.
SELECT count(*) AS rows, min((position, line)) AS place
FROM lines SEMI JOIN (FROM lines WHERE cost > 0) USING (job)
WHERE NOT is_joined AND cost IS NULL AND count > 0;
