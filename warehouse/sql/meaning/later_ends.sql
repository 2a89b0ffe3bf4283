-- The units whose own end of cover was moved on after an earlier run had seen it pass, and the days
-- from that end to the last such run, for which the log can hold no claims.
WITH seen_ended AS (
    SELECT load_id, max(as_of) AS as_of FROM store.run_inputs JOIN store.runs USING (run_id)
    WHERE role = 'units' AND status = 'succeeded' AND load_id NOT IN (SELECT load_id FROM inputs)
    GROUP BY load_id
), moved AS (
    SELECT f.unit_id, f.quantity, f.load_id, f.line, max(least(s.as_of, f.cover_end) - u.cover_end) AS days
    FROM store.units u JOIN seen_ended s USING (load_id) JOIN fleet f USING (unit)
    WHERE u.cover_end < least(s.as_of, f.cover_end) GROUP BY ALL
)
SELECT sum(quantity)::BIGINT AS units, sum(quantity * days) AS unit_days, min((load_id, line)) AS place,
       (SELECT sum(quantity * (least(cover_end, getvariable('as_of')) - sold)) FROM fleet WHERE is_sold)
           AS observed
FROM moved;
