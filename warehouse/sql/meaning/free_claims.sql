-- The claims that cost nothing, among the newest quarter of all claims and among the others.
WITH priced AS (
    SELECT load_id, line, cost, coalesce(reported, date) AS logged FROM claims
    WHERE scope = 'observed' AND count > 0 AND cost IS NOT NULL AND date IS NOT NULL
      AND EXISTS (FROM claims WHERE cost = 0)
), aged AS (
    SELECT *, logged >= (SELECT quantile_disc(logged, 0.75) FROM priced) AS is_new FROM priced
)
SELECT count(*) FILTER (is_new AND cost = 0) AS claims,
       avg((cost = 0)::INTEGER) FILTER (is_new) AS new_share,
       avg((cost = 0)::INTEGER) FILTER (NOT is_new) AS old_share,
       min((load_id, line)) FILTER (is_new AND cost = 0) AS place
FROM aged;
