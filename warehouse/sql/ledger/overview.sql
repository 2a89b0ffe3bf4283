-- The accepted repairs at a glance.
SELECT count(DISTINCT unit) AS units, min(date) AS first_date, max(date) AS last_date,
       sum(cost) AS total_cost
FROM accepted;
