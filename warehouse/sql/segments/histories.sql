-- The gaps of some segments. Each history ends with its censored gap, which carries the history's
-- own columns; what it shares with its cohort is in windows.sql. Like units without a repair
-- collapse into one counted row; but if $metered, a unit with a reading or with a claim on any
-- component keeps a history of its own. Months count from the year 0. Run sampling.sql first.

SET VARIABLE metered = $metered::BOOLEAN;
SET VARIABLE wanted = $segments::INTEGER[];

-- A table of its own, since DuckDB would misjudge its size and join everything the wrong way round.
CREATE OR REPLACE TEMP TABLE chosen_units AS
WITH known AS (
    SELECT unit_id FROM claims WHERE $metered AND quantity = 1 AND scope <> 'after as-of'
    UNION SELECT unit_id FROM meter WHERE $metered
)
SELECT u.unit_id, u.cohort, u.quantity, u.price::DOUBLE AS price, coalesce(k.unit_id, -1) AS owner,
       coalesce(CASE WHEN s.by_production THEN 12 * year(u.made) + month(u.made) - 1 END, -1)
           ::INTEGER AS made
FROM in_service u LEFT JOIN known k USING (unit_id) JOIN sampling s USING (product)
WHERE NOT (u.is_new AND $earlier_only) AND u.unit_id % s.step = 0;

WITH own_claims AS (
    SELECT c.unit_id, c.age, c.usage, s.kin, c.scope = 'observed' AND c.count > 0 AS is_failure
    FROM claims c JOIN segments s USING (product, component)
    WHERE getvariable('metered') AND c.quantity = 1 AND c.scope <> 'after as-of'
), wanted AS (
    -- Kin with few readings between them go by the claims on all of the product's components.
    SELECT segment, product, component, CASE WHEN readings >= 20 THEN kin ELSE -1 END AS kin
    FROM segments
    LEFT JOIN (SELECT kin, count(usage) AS readings FROM own_claims GROUP BY kin) USING (kin)
    WHERE list_contains(getvariable('wanted'), segment)
), first_claims AS (
    SELECT unit_id AS owner, coalesce(kin, -1) AS kin, min(age) AS first_claim,
           count(usage) > 0 AS is_read
    FROM own_claims WHERE is_failure GROUP BY GROUPING SETS ((unit_id, kin), (unit_id))
), surveyed AS (
    SELECT DISTINCT unit_id AS owner FROM meter
    ANTI JOIN (SELECT * FROM own_claims WHERE usage IS NOT NULL) USING (unit_id, age)
    WHERE getvariable('metered')
), repaired AS NOT MATERIALIZED (
    SELECT g.*, u.owner, u.price, u.made, u.quantity > 1 AS in_batch
    FROM unit_gaps g JOIN chosen_units u USING (unit_id)
), pools AS (
    -- Prices are summed as decimals, so that the order of the rows changes nothing.
    SELECT cohort, owner, made, sum(quantity) AS quantity,
           sum(price::DECIMAL(18, 4) * quantity)::DOUBLE / sum(quantity) FILTER (price IS NOT NULL)
               AS price
    FROM chosen_units GROUP BY ALL
), histories AS (
    SELECT segment, cohort, owner, made, unit_id AS unit, member, in_batch, gap_order,
           start_age, age AS length, entry AS gap_entry, censored, claims, width, 1 AS count, price
    FROM repaired
    UNION ALL
    SELECT segment, cohort, owner, made, -1, 0, false, 1, 0, observed, entry, true, 0, 0,
           quantity - coalesce(taken, 0), price
    FROM exposures SEMI JOIN wanted USING (segment) JOIN pools USING (cohort)
    LEFT JOIN (
        SELECT segment, cohort, owner, made, count(*) AS taken FROM repaired WHERE censored
        GROUP BY ALL
    ) USING (segment, cohort, owner, made)
    WHERE quantity > coalesce(taken, 0)
)
SELECT h.* EXCLUDE (count), h.count::DOUBLE AS count,
       coalesce(c.first_claim, 'infinity') AS first_claim,
       coalesce(c.is_read, false) OR s.owner IS NOT NULL AS sampled
FROM histories h
JOIN wanted w USING (segment)
LEFT JOIN first_claims c ON c.owner = h.owner AND c.kin = w.kin
LEFT JOIN surveyed s ON s.owner = h.owner
ORDER BY h.segment, h.owner, h.unit, h.member, h.cohort, h.made, h.gap_order;
