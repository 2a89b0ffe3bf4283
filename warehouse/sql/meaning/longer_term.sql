-- For one product's components, the claims and the time at risk in the last third of an earlier
-- term and after it. `earlier_terms` has the columns of `terms`.
WITH ends AS (
    SELECT e.segment, s.product, e.cohort, e.units, e.entry, e.observed, e.cover, e.age, t.length,
           cover_of(t.months, t.length, c.sold, c.sold_monthly) AS old
    FROM exposures e JOIN segments s USING (segment) JOIN unit_cohorts c USING (cohort)
    JOIN earlier_terms t ON t.product = s.product AND t.component = s.component
                        AND in_period(c.sold, t.since, t.until)
    WHERE c.cover_end IS NULL AND is_past(e.own, old) AND (e.own - old) / getvariable('day') > 4
), at_risk AS (
    SELECT product, min(length) AS length,
           sum(units * not_below_zero(least(observed, old) - greatest(entry, 2 * old / 3))) AS time_last,
           sum(units * not_below_zero(observed - greatest(entry, old))) AS time_after,
           sum(units * not_below_zero(cover - greatest(age, old))) AS time_to_come
    FROM ends GROUP BY product
), seen AS (
    SELECT e.product, sum(claims) FILTER (v.age > 2 * old / 3 AND NOT is_past(v.age, old)) AS last_third,
           sum(claims) FILTER (is_past(v.age, old)) AS after
    FROM events v JOIN in_service u USING (unit_id)
    JOIN ends e ON e.segment = v.segment AND e.cohort = u.cohort
    WHERE is_observed GROUP BY e.product
)
SELECT * REPLACE (coalesce(after, 0) AS after) FROM at_risk JOIN seen USING (product)
WHERE last_third > 0 AND time_last > 0 ORDER BY product;
