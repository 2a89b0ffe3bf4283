-- A run, and before it one run for each earlier month: the close, or else the last good run.
-- Runs made later are left out, so that an old report can be drawn again as it was.
-- The range is that of the provision.
SELECT r.run_id, r.as_of, r.provision, r.low + r.provision - r.reserve AS low,
       r.high + r.provision - r.reserve AS high, c.close_id IS NOT NULL AS booked
FROM main.runs r
JOIN store.runs own ON own.run_id = $run_id
LEFT JOIN (SELECT run_id, max(close_id) AS close_id FROM store.closes GROUP BY run_id) c
    ON c.run_id = r.run_id
WHERE r.run_id = own.run_id OR (
    r.status = 'succeeded' AND r.currency = own.currency AND r.number < own.number
    AND r.as_of < date_trunc('month', own.as_of)
)
QUALIFY row_number() OVER (
    PARTITION BY date_trunc('month', r.as_of)
    ORDER BY c.close_id DESC NULLS LAST, r.as_of DESC, r.number DESC
) = 1
ORDER BY r.as_of;
