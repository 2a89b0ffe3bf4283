-- The cost in the files, and what became of it. The first row comes from the stored lines and the
-- others from the ledger's own tables, so that a line which is lost or counted twice shows.
CREATE OR REPLACE TEMP VIEW cost_totals_now AS
WITH lines_of AS (
    SELECT first_id AS id, count(*) FILTER (is_counted) AS lines FROM joined_lines GROUP BY ALL
), fates AS (
    SELECT 1 AS position, 'read' AS kind, 1 AS lines, cost FROM store.repairs JOIN inputs USING (load_id)
    UNION ALL
    SELECT CASE WHEN scope = 'after as-of' THEN 4 WHEN NOT covered THEN 3 WHEN is_open THEN 9 ELSE 2 END,
           CASE WHEN scope = 'after as-of' THEN scope WHEN NOT covered THEN 'outside cover'
                WHEN is_open THEN 'open' ELSE 'covered' END,
           coalesce(lines, 1), logged_cost
    FROM claims LEFT JOIN lines_of USING (id)
    UNION ALL
    SELECT 5, 'repeated amount', 1, cost FROM joined_lines WHERE NOT is_counted
    UNION ALL
    SELECT 5 + list_position(['duplicate', 'rejected', 'dropped'], status), status, 1, cost
    FROM repair_status JOIN repair_rows USING (id) WHERE status <> 'accepted'
    UNION ALL
    SELECT CASE WHEN NOT is_known THEN 4 WHEN is_open THEN 9 WHEN purpose = 'campaign' THEN 10 ELSE 11 END,
           CASE WHEN NOT is_known THEN 'after as-of' WHEN is_open THEN 'open' ELSE purpose END,
           coalesce(lines, 1), cost
    FROM beside LEFT JOIN lines_of USING (id)
    UNION ALL
    -- The cost was read as written, and is accounted for as converted.
    SELECT 12, 'conversion', 0, written - cost FROM converted JOIN repair_rows USING (id)
)
SELECT position, kind, sum(lines)::BIGINT AS rows, coalesce(sum(cost), 0) AS cost FROM fates GROUP BY ALL;

-- The rows that the figure rests on, each with the cells that have no meaning.
CREATE OR REPLACE TEMP VIEW used_repairs AS
SELECT p.id, p.position, p.line, p.product, p.sold, p.date, p.cost, p.quantity, p.count, r.extra,
       coalesce(j.id <> j.first_id, false) AS is_further
FROM placed_lines p
JOIN (SELECT rowid AS id, extra FROM store.repairs WHERE extra IS NOT NULL) r USING (id)
LEFT JOIN joined_lines j USING (id)
WHERE is_known AND purpose IS NULL AND coalesce(j.is_counted, true);

CREATE OR REPLACE TEMP VIEW used_units AS
SELECT id, position, line, product, sold, sold AS date, NULL::DECIMAL(18, 4) AS cost, quantity,
       quantity AS count, extra, false AS is_further
FROM given_units ANTI JOIN unit_exceptions USING (id)
WHERE coalesce(sold <= getvariable('as_of'), true);
