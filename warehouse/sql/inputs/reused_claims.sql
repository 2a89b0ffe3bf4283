-- Rows that a later file replaced with a claim of the same id on another unit.
WITH replaced AS (
    SELECT claim, unit FROM repair_rows SEMI JOIN duplicates USING (id)
    WHERE $several_files AND claim IS NOT NULL
)
SELECT count(*) AS rows, min(claim) AS example
FROM replaced SEMI JOIN accepted USING (claim) ANTI JOIN accepted USING (claim, unit)
WHERE unit IS NOT NULL;
