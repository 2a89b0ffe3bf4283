-- What each campaign has paid, by the day on which its repairs reached the log.
SELECT product, campaign,
       coalesce(greatest(reported, CASE WHEN date_monthly THEN last_day(date) ELSE date END),
                sold + round(age / getvariable('day'))::INTEGER) AS date,
       sum(CASE WHEN cost < 0 THEN 0 ELSE count END)::BIGINT AS repairs,
       coalesce(sum(cost), 0) AS cost
FROM beside JOIN (SELECT rowid AS id, campaign FROM store.repairs WHERE campaign IS NOT NULL) USING (id)
WHERE is_known AND NOT is_open GROUP BY ALL ORDER BY ALL;
