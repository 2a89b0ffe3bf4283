-- Single units whose id seems to stand for several: a placeholder, a list of serials, or one with
-- several times the claims of the other units that have most.
WITH claimed AS (
    SELECT unit_id, sum(count) AS claims FROM claims WHERE quantity = 1 AND scope <> 'after as-of'
    GROUP BY unit_id ORDER BY claims DESC, unit_id LIMIT 10
), crowded AS (
    SELECT unit_id FROM claimed
    WHERE (SELECT count(*) FROM claimed) = 10 AND claims >= 10
      AND claims > 5 * (SELECT median(claims) FROM claimed)
), odd AS (
    SELECT unit_id, unit, load_id, line, CASE
        WHEN unit_id IN (FROM crowded) OR regexp_full_match(lower(unit), $no_id) THEN 'placeholder'
        WHEN regexp_matches(unit, '\d.*([,;\n&]| / | and ).*\d')
             AND NOT regexp_matches(unit, ' \d{4}-\d\d$') THEN 'several'  -- unlike a month's batch
    END AS kind
    FROM fleet WHERE quantity = 1 AND is_sold AND kind IS NOT NULL
)
SELECT kind, min(unit) AS example, arg_min(load_id, unit) AS load_id, arg_min(line, unit) AS line,
       sum(1 + coalesce(repeats, 0))::BIGINT AS rows, coalesce(sum(claims), 0)::BIGINT AS claims
FROM odd
LEFT JOIN (
    SELECT unit, count(*) AS repeats FROM unit_exceptions WHERE status = 'duplicate' GROUP BY unit
) USING (unit)
LEFT JOIN (
    SELECT unit_id, sum(count) AS claims FROM claims SEMI JOIN odd USING (unit_id) GROUP BY unit_id
) USING (unit_id)
GROUP BY kind ORDER BY kind;
