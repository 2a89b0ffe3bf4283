-- Each product's distinct delays from repair to report, with the longest that could have been seen.
WITH dated AS (
    SELECT product, count, reported,
           CASE WHEN date_monthly THEN least(date + 14, reported) ELSE date END AS date
    FROM claims WHERE scope = 'observed' AND count > 0 AND claims.date <= reported
)
SELECT product, (reported - date) * getvariable('day') AS lag,
       (getvariable('horizon') - date) * getvariable('day') AS horizon, sum(count)::DOUBLE AS claims
FROM dated WHERE reported <= getvariable('horizon') AND getvariable('day') IS NOT NULL
GROUP BY ALL ORDER BY ALL;
