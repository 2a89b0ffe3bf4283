-- Stage what the run made of its input rows. A failed run keeps these too, so they can be mended.
INSERT INTO staged_rejections
WITH written AS (
    SELECT 'repairs' AS "table", load_id, line, part, raw FROM store.repairs
    UNION ALL SELECT 'units', load_id, line, part, raw FROM store.units
    UNION ALL SELECT 'readings', load_id, line, part, raw FROM store.readings
)
SELECT $run_id, "table", load_id, line, part, "column", value, reason, raw
FROM statuses JOIN written USING ("table", load_id, line, part)
WHERE status = 'rejected';

INSERT INTO staged_problems SELECT $run_id, * FROM kept_problems;
