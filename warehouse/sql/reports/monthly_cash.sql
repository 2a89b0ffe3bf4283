-- All segments' cash flows by month, up to the last payment, with what is then left to pay and its range.
SELECT month, f.cost, r.remaining, r.low, r.high
FROM (
    SELECT month, sum(expected_cost) AS cost
    FROM main.cash_flows WHERE run_id = $run_id GROUP BY month
) f
FULL JOIN (FROM main.run_off WHERE run_id = $run_id) r USING (month)
QUALIFY month <= max(month) FILTER (f.cost <> 0) OVER ()
ORDER BY month;
