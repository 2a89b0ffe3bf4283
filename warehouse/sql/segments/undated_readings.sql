-- The products whose usage limit meets readings that are taken to be from the as-of date, and for
-- how many days after that date the files go on.
SELECT product, count(*) AS units,
       greatest((SELECT max(sold) FROM fleet), (SELECT max(date) FROM claims))
           - getvariable('as_of') AS days_later
FROM fleet
WHERE is_sold AND sold IS NOT NULL AND ended IS NULL AND usage > 0 AND usage_age IS NULL
  AND product IN (SELECT product FROM terms WHERE isfinite(terms.usage))
GROUP BY product ORDER BY product;
