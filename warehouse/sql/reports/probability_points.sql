-- The Kaplan–Meier share failed, of first gaps and of later ones, with late entry allowed for.
-- A point stands halfway up its step. At most $points are kept, spread over the logarithm of age.
WITH own AS (
    SELECT product, component, gap_order = 1 AS is_first, age, entry, censored,
           sum(quantity) AS quantity
    FROM main.gaps
    SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
        USING (product, component)
    WHERE run_id = $run_id AND (entry = 0 OR age > entry)
    GROUP BY ALL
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
           min(age) FILTER (age > 0) OVER sample AS youngest, max(age) OVER sample AS oldest
    FROM steps WINDOW sample AS (PARTITION BY product, component, is_first)
    QUALIFY age > 0
)
SELECT product, component, is_first, min(age) AS age, arg_min(share, age) AS share
FROM points
GROUP BY product, component, is_first,
         floor(($points - 1) * ln(age / youngest) / greatest(ln(oldest / youngest), 1e-9))
ORDER BY ALL;
