-- For each segment, the units whose own end of cover is more than a few days from its term.
WITH dated AS (
    SELECT product, sold, sold_monthly, cover_end, sum(quantity) AS units, min((load_id, line)) AS place
    FROM fleet WHERE cover_end IS NOT NULL AND is_sold GROUP BY ALL
), compared AS (
    SELECT f.product, s.component, units, place, sold_monthly,
           abs(age_on(cover_end, false, sold, sold_monthly)
               - cover_of(t.months, t.length, sold, sold_monthly)) / getvariable('day') AS days
    FROM dated f JOIN segments s USING (product)
    JOIN terms t ON t.product = s.product AND t.component = s.component
                AND in_period(sold, t.since, t.until)
)
SELECT product, component, sum(units)::BIGINT AS units, sum(units * days) AS unit_days,
       min(place) AS place
FROM compared WHERE days > CASE WHEN sold_monthly THEN 31 ELSE 3 END GROUP BY ALL ORDER BY ALL;
