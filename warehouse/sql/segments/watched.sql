-- Each segment's dated units and their repairs, by month of production. Where most of a product's
-- units have no production date, the month is that of their sale. Months count from the year 0;
-- a unit without one is in month -1.
SET VARIABLE recent = $window;

WITH dated AS (
    SELECT unit_id, u.cohort, u.product, u.quantity, u.sold, f.made
    FROM in_service u JOIN fleet f USING (unit_id) WHERE u.sold IS NOT NULL
), basis AS (
    SELECT product, 2 * sum(quantity * (made IS NOT NULL)::INTEGER) > sum(quantity) AS by_production
    FROM dated GROUP BY product
), placed AS (
    SELECT unit_id, cohort, quantity, by_production,
           CASE WHEN by_production THEN made ELSE sold END AS day,
           coalesce(12 * year(day) + month(day) - 1, -1) AS month
    FROM dated JOIN basis USING (product)
), lots AS (
    SELECT cohort, by_production, month, sum(quantity) AS units FROM placed GROUP BY ALL
)
SELECT segment, false AS is_repair, by_production, month, age, entry, observed, cover,
       false AS recent, units::DOUBLE AS count, 0::DOUBLE AS claims
FROM exposures JOIN lots USING (cohort)
UNION ALL
SELECT g.segment, true, by_production, month, round(g.start_age + g.age, 9), 0, 0, 0,
       e.age - g.start_age - g.age < getvariable('recent'), count(*), sum(g.claims)
FROM unit_gaps g
JOIN placed USING (unit_id)
JOIN exposures e ON e.segment = g.segment AND e.cohort = g.cohort
WHERE NOT g.censored GROUP BY ALL
ORDER BY ALL;
