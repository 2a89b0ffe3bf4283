-- For each of $closes: what it forecast up to the run $run_id, and what that run knows of the
-- units sold by then. Claims without a cost are counted, for the caller to value.
WITH closed AS (
    SELECT run_id, as_of FROM store.runs WHERE run_id IN (SELECT unnest($closes))
), known_then AS (
    SELECT run_id, sum(paid) AS cost, sum(paid_without_cost) AS without_cost
    FROM store.segments SEMI JOIN closed USING (run_id) GROUP BY run_id
), known_now AS (
    SELECT c.run_id, sum(cost) AS cost, sum(without_cost) AS without_cost
    FROM closed c JOIN store.triangles t ON t.sold_month <= c.as_of
    WHERE t.run_id = $run_id AND t.product IS NULL GROUP BY c.run_id
), still_held AS (
    SELECT c.run_id, sum(reserve) AS reserve
    FROM closed c JOIN store.cohorts h ON h.sold_month <= c.as_of
    WHERE h.run_id = $run_id GROUP BY c.run_id
), forecast AS (
    SELECT run_id, sum(expected_cost) AS cost FROM store.cash_flows SEMI JOIN closed USING (run_id)
    WHERE month <= (SELECT as_of FROM store.runs WHERE run_id = $run_id) GROUP BY run_id
)
SELECT c.as_of, t.reserve, t.low, t.high, coalesce(forecast.cost, 0) AS forecast,
       coalesce(known_now.cost, 0) - known_then.cost AS paid,
       (coalesce(known_now.without_cost, 0) - known_then.without_cost)::BIGINT AS without_cost,
       coalesce(still_held.reserve, 0) AS still_held
FROM closed c
JOIN store.totals t ON t.run_id = c.run_id AND t.product IS NULL
JOIN known_then ON known_then.run_id = c.run_id
LEFT JOIN known_now ON known_now.run_id = c.run_id
LEFT JOIN still_held ON still_held.run_id = c.run_id
LEFT JOIN forecast ON forecast.run_id = c.run_id
ORDER BY c.as_of;
