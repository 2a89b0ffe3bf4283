-- What suppliers have paid back. A file may write it with either sign; its usual one counts as money in.
WITH signed AS (
    SELECT product, component, is_known, cost * sign(sum(cost) OVER (PARTITION BY load_id)) AS amount
    FROM beside WHERE kind = 'recovery' AND cost IS NOT NULL
)
SELECT product, component, sum(amount) AS recovered FROM signed WHERE is_known GROUP BY ALL ORDER BY ALL;
