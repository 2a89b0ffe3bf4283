-- Every run, oldest first, and whether it is or was its month's figure.
SELECT r.run_id, r.as_of, r.status, r.error, r.currency, r.reserve, r.low, r.high, r.provision,
       r.started_at, r.chain_hash,
       (SELECT CASE bool_or(c.in_force) WHEN true THEN 'closed' WHEN false THEN 'restated' END
        FROM main.closes c WHERE c.run_id = r.run_id) AS close
FROM main.runs r ORDER BY r.number;
