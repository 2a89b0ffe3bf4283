-- Keep today's covered claims, with the day that each reached the log, for the earlier ledgers of a
-- backtest to be held against.
CREATE OR REPLACE TEMP TABLE outcomes AS
SELECT c.product, c.component, c.cost, CASE WHEN scope = 'credit' THEN 0 ELSE count END AS count,
       f.sold, greatest(reported, CASE WHEN date_monthly THEN last_day(date) ELSE date END) AS logged
FROM claims c JOIN fleet f USING (unit_id)
WHERE covered AND scope IN ('observed', 'credit', 'after a lapse');
