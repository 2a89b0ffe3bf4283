-- The claims of one unit in one unit of age, the usual length of cover, and recent claims a day.
WITH watched AS (
    SELECT any_value(units) AS units, max(observed - entry) AS span,
           max(cover) FILTER (isfinite(cover)) AS cover
    FROM exposures GROUP BY cohort
), observed AS (
    SELECT coalesce(sum(count), 0) AS claims,
           coalesce(sum(count) FILTER (date > getvariable('horizon') - 180), 0) / 180 AS daily
    FROM claims WHERE scope = 'observed'
)
SELECT coalesce(any_value(claims) / nullif(sum(units * span), 0), 0) AS rate,
       coalesce(sum(units * coalesce(cover, span)) / sum(units), 0) AS cover, any_value(daily) AS daily
FROM watched, observed;
