-- For each of $runs but the first: the covered claims that reached the log since the run before,
-- on the units which that run knew, beside the number that it forecast.
WITH periods AS (
    SELECT run_id, as_of, lag(run_id) OVER (ORDER BY as_of) AS earlier
    FROM store.runs WHERE run_id IN (SELECT unnest($runs))
), counted AS (
    SELECT run_id, sum(claims) AS claims FROM (
        SELECT run_id, claims FROM store.segments SEMI JOIN periods USING (run_id)
        UNION ALL
        SELECT run_id, -count FROM main.repairs SEMI JOIN periods USING (run_id)
        WHERE scope = 'observed' AND NOT covered
    ) GROUP BY run_id
), arrivals AS (
    SELECT unit, min(as_of) AS as_of FROM store.run_units JOIN periods USING (run_id)
    GROUP BY unit HAVING min(as_of) > (SELECT min(as_of) FROM periods)
), on_new_units AS (
    SELECT g.run_id, sum(g.claims) AS claims
    FROM store.gaps g
    JOIN (SELECT run_id, unit FROM arrivals JOIN periods USING (as_of)) USING (run_id, unit)
    JOIN store.segments s USING (run_id, product, component)
    WHERE g.start_age + g.age <= s.cover
    GROUP BY g.run_id
), forecast AS (
    SELECT p.run_id, fsum(f.expected_claims) AS expected
    FROM periods p JOIN store.cash_flows f ON f.run_id = p.earlier AND f.month <= p.as_of
    GROUP BY p.run_id
)
SELECT p.as_of, p.earlier, coalesce(forecast.expected, 0) AS expected,
       (now.claims - before.claims - coalesce(on_new_units.claims, 0))::BIGINT AS actual
FROM periods p
JOIN counted now ON now.run_id = p.run_id
JOIN counted before ON before.run_id = p.earlier
LEFT JOIN on_new_units ON on_new_units.run_id = p.run_id
LEFT JOIN forecast ON forecast.run_id = p.run_id
ORDER BY p.as_of;
