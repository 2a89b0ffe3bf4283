-- All segments' cash flows by month, with what is then left to pay and its band.
SELECT month, f.claims, f.cost, r.remaining, r.low, r.high
FROM (
    SELECT month, fsum(expected_claims) AS claims, sum(expected_cost) AS cost
    FROM main.cash_flows WHERE run_id = $run_id GROUP BY month
) f
FULL JOIN (FROM main.run_off WHERE run_id = $run_id) r USING (month)
ORDER BY month;
