-- Whole months without a claim, between months with so many that chance cannot explain it.
WITH months AS (
    SELECT date_trunc('month', coalesce(reported, date))::DATE AS month, count(*) AS claims
    FROM claims WHERE scope <> 'after as-of' AND date IS NOT NULL GROUP BY ALL
), steps AS (
    SELECT month, lead(month) OVER later AS resumed, least(claims, lead(claims) OVER later) AS usual
    FROM months WINDOW later AS (ORDER BY month)
)
SELECT (month + INTERVAL 1 MONTH)::DATE AS first, (resumed - INTERVAL 1 MONTH)::DATE AS last
FROM steps
-- A log that is kept by the quarter or the year has no two months in a row.
WHERE datediff('month', month, resumed) > 1 AND usual >= $fewest
  AND EXISTS (FROM steps WHERE datediff('month', month, resumed) = 1)
ORDER BY month;
