-- The Kaplan–Meier share failed, of first gaps and of later ones, with late entry allowed for.
-- Its 90% range is Greenwood's, on the log-log scale, and is that of the top of the step.
-- A point stands halfway up its step. At most $points are kept, spread over the logarithm of age.
WITH wanted AS (
    SELECT unnest($products) AS product, unnest($components) AS component
), own_gaps AS (
    FROM store.gaps SEMI JOIN wanted USING (product, component) WHERE run_id = $run_id
), cohorts AS (
    SELECT cohort, sum(quantity) AS quantity FROM store.run_units
    WHERE run_id = $run_id GROUP BY cohort
), repaired AS (
    SELECT component, cohort, count(*) AS quantity
    FROM own_gaps JOIN store.run_units USING (run_id, unit)
    WHERE run_id = $run_id AND censored GROUP BY ALL
), own AS (
    -- The rows of the view `gaps`, but with the units that never failed counted by cohort.
    FROM (
        SELECT product, component, gap_order = 1 AS is_first, age, entry, censored,
               count(*) AS quantity
        FROM own_gaps GROUP BY ALL
        UNION ALL
        SELECT product, component, true, observed, entry, true,
               cohorts.quantity - coalesce(repaired.quantity, 0)
        FROM store.exposures JOIN cohorts USING (cohort)
        LEFT JOIN repaired USING (component, cohort)
        WHERE run_id = $run_id
    )
    SEMI JOIN wanted USING (product, component)
    WHERE entry = 0 OR age > entry
), moves AS (
    SELECT product, component, is_first, age, sum(failed) AS failed, sum(joined) AS joined
    FROM (
        SELECT product, component, is_first, age,
               CASE WHEN censored THEN 0 ELSE quantity END AS failed, -quantity AS joined
        FROM own
        UNION ALL
        SELECT product, component, is_first, CASE WHEN entry = 0 THEN -1 ELSE entry END, 0, quantity
        FROM own
    ) GROUP BY ALL
), risks AS (
    SELECT *, sum(joined) OVER (PARTITION BY product, component, is_first ORDER BY age) - joined
        AS at_risk
    FROM moves QUALIFY failed > 0
), steps AS (
    SELECT *, greatest(1 - failed / at_risk, 1e-12) AS kept FROM risks
), points AS (
    SELECT product, component, is_first, age,
           1 - product(kept) OVER (sample ORDER BY age) * (1 + 1 / kept) / 2 AS share,
           product(kept) OVER (sample ORDER BY age) AS surviving,
           CASE WHEN failed < at_risk THEN exp(least(
               1.6448536269514722 / -ln(greatest(surviving, 1e-300))
               * sqrt(sum(failed / at_risk / greatest(at_risk - failed, 1)) OVER (sample ORDER BY age)),
               50
           )) END AS reach,
           min(age) FILTER (age > 0) OVER sample AS youngest, max(age) OVER sample AS oldest
    FROM steps WINDOW sample AS (PARTITION BY product, component, is_first)
    QUALIFY age > 0
)
SELECT product, component, is_first, min(age) AS age, arg_min(share, age) AS share,
       arg_min_null(1 - surviving ^ (1 / reach), age) AS low,
       arg_min_null(1 - surviving ^ reach, age) AS high
FROM points
GROUP BY product, component, is_first,
         floor(($points - 1) * ln(age / youngest) / greatest(ln(oldest / youngest), 1e-9))
ORDER BY ALL;
