-- For each product, the age `near` by which nearly all its claims came, with the claims and the
-- time at risk before it, in its last third, and from a little after it.
WITH counted AS (
    SELECT product, age + width / 2 AS age, sum(count) AS claims FROM claims
    WHERE scope = 'observed' AND count > 0 GROUP BY ALL
), ranked AS (
    SELECT *, sum(claims) OVER (PARTITION BY product ORDER BY age)
              / sum(claims) OVER (PARTITION BY product) AS share
    FROM counted
), cuts AS (
    SELECT product, min(age) AS near, 1.08 * min(age) AS cut FROM ranked WHERE share >= 0.95
    GROUP BY product
), seen AS (
    SELECT product, max(age) FILTER (age <= cut) AS age, min(age) AS youngest,
           sum(claims) FILTER (age <= near) AS before,
           sum(claims) FILTER (age > 2 * near / 3 AND age <= near) AS last_third,
           coalesce(sum(claims) FILTER (age > cut), 0) AS after
    FROM counted JOIN cuts USING (product) GROUP BY product
), at_risk AS (
    SELECT product, min(length) AS length, bool_and(is_plain) AS is_plain,
           sum(units) / count(DISTINCT segment) AS units,
           sum(units * not_below_zero(least(observed, near) - entry)) AS time_before,
           sum(units * not_below_zero(least(observed, near) - greatest(entry, 2 * near / 3))) AS time_last,
           sum(units * not_below_zero(least(observed, cover) - greatest(entry, cut))) AS time_after,
           sum(units * not_below_zero(cover - greatest(age, cut))) AS time_to_come
    FROM exposures JOIN segments USING (segment) JOIN cuts USING (product)
    GROUP BY product
)
FROM seen JOIN at_risk USING (product) WHERE is_plain AND time_last > 0 ORDER BY product;
