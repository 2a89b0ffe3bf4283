-- The gaps between failures, in age and in usage.

-- A cohort is the units of one product that nothing but their repairs tells apart.
CREATE OR REPLACE TEMP TABLE unit_cohorts AS
SELECT (row_number() OVER (
           ORDER BY product, sold, sold_monthly, entry, age, ended, covariates, cover_end
       ))::INTEGER AS cohort, *
FROM (
    SELECT product, sold, sold_monthly, entry, age, ended, covariates, cover_end,
           sum(quantity)::BIGINT AS units
    FROM fleet WHERE is_sold AND quantity > 0 GROUP BY ALL
);

CREATE OR REPLACE TEMP TABLE in_service AS
SELECT f.unit_id, f.unit, f.product, f.sold, f.made, f.price, f.quantity, m.usage, m.age AS usage_age,
       c.cohort, false AS is_new
FROM fleet f
JOIN unit_cohorts c ON f.product = c.product AND f.sold IS NOT DISTINCT FROM c.sold
    AND f.sold_monthly = c.sold_monthly AND f.entry = c.entry AND f.age IS NOT DISTINCT FROM c.age
    AND f.ended IS NOT DISTINCT FROM c.ended AND f.covariates IS NOT DISTINCT FROM c.covariates
    AND f.cover_end IS NOT DISTINCT FROM c.cover_end
LEFT JOIN (SELECT unit_id, max(usage) AS usage, max(age) AS age FROM meter GROUP BY unit_id) m
    USING (unit_id)
WHERE f.is_sold AND f.quantity > 0;

-- With a log of warranty claims alone, observation ends where cover ends. These are the limits on
-- age alone: the models work out where usage or a refund ends a unit's cover.
--
-- An extension may come after a cohort's cover `lapsed`, and then it `resumed`. The log could not
-- see the time between, so observation stops at the lapse. Without one, both are the end of cover.
CREATE OR REPLACE TEMP TABLE exposures AS
WITH termed AS (
    SELECT s.segment, s.component, c.*, t.period,
           own_cover(c.cover_end, t.months, t.length, c.sold, c.sold_monthly) AS own
    FROM unit_cohorts c
    JOIN segments s USING (product)
    JOIN terms t ON t.product = s.product AND t.component = s.component
                AND in_period(c.sold, t.since, t.until)
), granted AS (
    SELECT segment, cohort, own, x.date, cover_of(x.months, x.length, sold, sold_monthly) AS longer,
           age_when_granted(x.date, sold, sold_monthly, age) AS since
    FROM termed JOIN extensions x USING (product, component)
    WHERE is_sold_by(x.date, sold, sold_monthly) AND longer > greatest(since, own)
), stepped AS (
    SELECT *, greatest(own, max(longer) OVER (
        PARTITION BY segment, cohort ORDER BY date, longer
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )) AS before
    FROM granted
), extended AS (
    SELECT segment, cohort, max(longer) AS longer, min(before) FILTER (is_past(since, before)) AS lapsed,
           max(since) FILTER (is_past(since, before)) AS resumed
    FROM stepped GROUP BY ALL
), observed AS (
    SELECT *, least(coalesce(longer, own), ended) AS cover,
           least(age, ended, CASE WHEN NOT $covers_all THEN coalesce(lapsed, longer, own) END) AS observed
    FROM termed LEFT JOIN extended USING (segment, cohort)
)
SELECT segment, cohort, units, least(entry, observed) AS entry, observed, age, cover, own,
       least(lapsed, cover) AS lapsed, least(resumed, cover) AS resumed, covariates, period
FROM observed;

UPDATE claims SET scope = 'after a lapse'
FROM in_service u JOIN exposures e USING (cohort) JOIN segments s USING (segment)
WHERE e.lapsed < e.cover AND claims.unit_id = u.unit_id AND claims.component = s.component
  AND scope = 'observed' AND is_past(claims.age, e.observed);

-- Repairs of one unit and component at one age are one event. Nobody knows which member of a batch
-- failed, so its repairs are dealt out to its members in turn.
CREATE OR REPLACE TEMP TABLE events AS
WITH failures AS (
    SELECT * FROM claims JOIN segments USING (product, component)
    WHERE scope IN ('observed', 'before observation') AND count > 0
), dealt AS (
    SELECT segment, unit_id, age, width, scope,
           (row_number() OVER (PARTITION BY segment, unit_id ORDER BY age, width) - 1) % quantity + 1
               AS member
    FROM (SELECT *, unnest(range(count)) FROM failures WHERE quantity > 1)
), single AS (
    SELECT segment, unit_id, 1 AS member, age, width, scope, usage, count
    FROM failures WHERE quantity = 1
    UNION ALL
    SELECT segment, unit_id, member, age, width, scope, NULL, 1 FROM dealt
)
SELECT segment, unit_id, member::INTEGER AS member, age, max(width) AS width, max(usage) AS usage,
       sum(count)::BIGINT AS claims, bool_or(scope = 'observed') AS is_observed
FROM single GROUP BY segment, unit_id, member, age;

-- A repair from before observation began is no evidence, but it does tell when a gap started.
-- Most histories have one event, so only the others are put in order.
CREATE OR REPLACE TEMP TABLE unit_gaps AS
WITH repeats AS (
    SELECT segment, unit_id, member, age, row_number() OVER history AS gap_order,
           lag(age, 1, 0) OVER history AS start_age, lag(usage, 1, 0) OVER history AS start_usage,
           lead(age) OVER history AS next_age
    FROM events
    SEMI JOIN (SELECT segment, unit_id, member FROM events GROUP BY ALL HAVING count(*) > 1)
        USING (segment, unit_id, member)
    WINDOW history AS (PARTITION BY segment, unit_id, member ORDER BY age)
), ordered AS (
    SELECT v.* REPLACE (least(v.age, e.observed) AS age), u.cohort, e.entry, e.observed,
           CASE WHEN u.quantity = 1 AND NOT is_past(u.usage_age, e.observed) THEN u.usage END
               AS last_usage,
           u.usage_age, coalesce(r.gap_order, 1) AS gap_order, coalesce(r.start_age, 0) AS start_age,
           CASE WHEN r.gap_order IS NULL THEN 0 ELSE r.start_usage END AS start_usage,
           coalesce(is_past(r.next_age, e.observed), true) AS is_last
    FROM events v
    LEFT JOIN repeats r USING (segment, unit_id, member, age)
    JOIN in_service u USING (unit_id)
    JOIN exposures e ON e.segment = v.segment AND e.cohort = u.cohort
    WHERE NOT is_past(v.age, e.observed)
)
SELECT segment, unit_id, member, cohort, gap_order::INTEGER AS gap_order, start_age,
       age - start_age AS age, not_below_zero(entry - start_age) AS entry,
       usage - start_usage AS usage, false AS censored, claims, width
FROM ordered WHERE is_observed
UNION ALL
SELECT segment, unit_id, member, cohort, gap_order + 1, age,
       CASE WHEN $leaves THEN 0 ELSE observed - age END,
       CASE WHEN $leaves THEN 0 ELSE not_below_zero(entry - age) END,
       CASE WHEN usage_age > age OR observed = age THEN last_usage - usage END, true, 0, 0
FROM ordered WHERE is_last;
