-- What suppliers have paid back. Exports write it with either sign: the commoner one, or else the
-- first row's, is money in. `on_claims` leaves out what was recovered on campaigns.
WITH own AS (
    SELECT r.*, EXISTS (
        FROM beside c WHERE c.purpose = 'campaign' AND c.unit_id = r.unit_id
         AND coalesce(starts_with(r.claim, c.claim || ' (recovery)'), c.component = r.component)
    ) AS is_on_campaign
    FROM beside r WHERE purpose = 'recovery' AND cost <> 0 AND NOT is_open
), usual AS (
    SELECT sign(2 * sum(sign(cost)) + arg_min(sign(cost), (position, line))) AS way FROM own
)
SELECT product, component, sum(way * cost) AS recovered,
       coalesce(sum(way * cost) FILTER (NOT is_on_campaign), 0) AS on_claims
FROM own, usual WHERE is_known GROUP BY ALL ORDER BY ALL;
