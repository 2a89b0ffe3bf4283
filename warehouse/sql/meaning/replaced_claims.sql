-- For each file, how the claims that it shares with an earlier one differ from their last version.
-- Rows without ids are shared only if their values are equal. `numbers` are the digits in a claim's
-- other cells, which differ between two documents and not between two exports of one.
WITH versions AS (
    SELECT coalesce(r.claim, concat_ws(' ', r.unit, r.age, r.cost)) AS claim, position,
           min(line) AS line, sum(r.cost) AS cost, min(r.cost) < 0 AS has_credit, min(r.age) AS age,
           count(r.valued) > 0 AS is_valued, count(r.claim) > 0 AS has_id,
           min(kind_of_cost(r.component, extra, cost_kind)) AS kind,
           min(regexp_replace(without_dates(extra), '"[^"]*":|\D', '', 'g')) AS numbers
    FROM repair_rows r
    JOIN inputs USING (position)
    LEFT JOIN (SELECT rowid AS id, extra FROM store.repairs WHERE extra IS NOT NULL) USING (id)
    ANTI JOIN repair_faults USING (id)
    WHERE NOT dropped AND coalesce(r.claim, r.unit) IN (
        SELECT coalesce(claim, unit) FROM repair_rows JOIN duplicates USING (id) WHERE is_replaced
    )
    GROUP BY 1, position
), steps AS (
    SELECT *, lag(position) OVER later AS earlier, lag(cost) OVER later AS was,
           coalesce(kind <> lag(kind) OVER later, false) AS other_kind,
           has_id AND (numbers <> lag(numbers) OVER later OR age > lag(age) OVER later) AS other_document
    FROM versions WINDOW later AS (PARTITION BY claim ORDER BY position)
), compared AS (
    SELECT *, other_kind OR other_document OR cost IS DISTINCT FROM was AS is_changed
    FROM steps WHERE was > 0 AND NOT is_valued
)
SELECT position, earlier, count(*) AS shared, count(*) FILTER (is_changed) AS changed,
       count(*) FILTER (is_changed AND has_credit) AS credited,
       count(*) FILTER (other_kind) AS other_kind,
       count(*) FILTER (NOT other_document AND cost <> was AND cost BETWEEN 0.7 * was AND 1.5 * was)
           AS mended,
       sum(was) FILTER (is_changed) AS cost, min(line) FILTER (is_changed) AS line,
       (SELECT count(DISTINCT claim) FROM repair_rows r WHERE r.position = earlier) AS earlier_claims
FROM compared GROUP BY position, earlier HAVING changed > 0 ORDER BY position, earlier;
