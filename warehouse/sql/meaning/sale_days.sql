-- The units sold on each day, or in each month, whatever the as-of date.
SELECT sold AS first, CASE WHEN sold_monthly THEN last_day(sold) ELSE sold END AS last,
       sum(quantity)::BIGINT AS units, min(load_id) AS load_id,
       arg_min(line, load_id::BIGINT << 40 | line) AS line
FROM fleet WHERE sold IS NOT NULL AND quantity > 0 GROUP BY ALL ORDER BY ALL;
