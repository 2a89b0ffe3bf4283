-- Take out of cover the claims past a limit on usage, and those that follow a refund.

-- A claim without a reading is taken on trust in a log of warranty claims, unless the meter had
-- already passed the limit. In a log of all repairs its usage is estimated from the unit's readings.
CREATE OR REPLACE TEMP TABLE placed AS
WITH metered AS (
    SELECT c.*, coalesce(c.usage, CASE
               WHEN NOT $covers_all THEN b.usage
               WHEN a.age IS NULL THEN b.usage * c.age / nullif(b.age, 0)
               WHEN a.age = c.age THEN a.usage
               ELSE coalesce(b.usage, 0) + (a.usage - coalesce(b.usage, 0))
                    * (c.age - coalesce(b.age, 0)) / (a.age - coalesce(b.age, 0))
           END, 0) AS used
    FROM (SELECT * FROM claims WHERE covered AND scope <> 'after as-of') c
    ASOF LEFT JOIN meter b ON b.unit_id = c.unit_id AND b.age <= c.age
    ASOF LEFT JOIN meter a ON a.unit_id = c.unit_id AND a.age >= c.age
), shares AS (
    SELECT c.id, c.unit_id, c.product, c.component, c.age, c.used, c.count, c.quantity, c.refund, c.cost,
           c.count > 0 AND c.scope NOT IN ('credit', 'starts the record') AS is_failure,
           t.region, t.policy, t.free_length, t.free_usage, coalesce(t.price, f.price) AS price,
           c.age / greatest(cover_of(t.months, t.length, f.sold, f.sold_monthly), c.age_limit) AS last_age,
           CASE WHEN t.region IN ('rectangle', 'triangle') THEN last_age
                ELSE c.age / cover_of(t.first_months, t.first_length, f.sold, f.sold_monthly)
           END AS first_age,
           c.used / t.first_usage AS first_usage, c.used / t.usage AS last_usage
    FROM metered c
    JOIN fleet f USING (unit_id)
    JOIN terms t ON t.product = c.product AND t.component = c.component
                AND in_period(f.sold, t.since, t.until)
)
-- `spent` is the share of its cover that the unit has used, at its own rate.
SELECT *, CASE region
    WHEN 'either' THEN least(first_age, last_usage)
    WHEN 'triangle' THEN last_age + last_usage
    ELSE least(greatest(first_age, last_usage), greatest(last_age, first_usage))
END AS spent
FROM shares;

CREATE OR REPLACE TEMP TABLE uncovered AS
SELECT id, count, NOT is_past(spent, 1) AS follows_refund FROM placed
QUALIFY is_past(spent, 1) OR (refund AND quantity = 1 AND is_failure AND age > min(age)
    FILTER (is_failure) OVER (PARTITION BY unit_id, component));

UPDATE claims SET covered = false, scope = CASE WHEN $covers_all THEN scope ELSE 'after cover' END
WHERE id IN (SELECT id FROM uncovered);

-- What the policy pays for each covered refund, beside what the log says was paid.
CREATE OR REPLACE TEMP TABLE refunds_due AS
WITH prices AS (
    SELECT product, sum(price * quantity)::DOUBLE / sum(quantity) AS usual FROM fleet
    WHERE is_sold AND price IS NOT NULL GROUP BY product
), refunds AS (
    SELECT *, CASE WHEN policy = 'pro-rata' THEN 0 ELSE spent * coalesce(
               least(free_length / nullif(age, 0), free_usage / nullif(used, 0)), 0
           ) END AS free,
           CASE WHEN quantity > 1 THEN count
                ELSE 1 / count(*) OVER (PARTITION BY unit_id, component, age) END AS units
    FROM placed ANTI JOIN uncovered USING (id) WHERE refund AND is_failure
)
SELECT id, product, cost AS paid, (
           units * coalesce(price, usual)
           * CASE WHEN spent <= free THEN 1 ELSE (1 - spent) / (1 - free) END
       )::DECIMAL(18, 4) AS due
FROM refunds LEFT JOIN prices USING (product);

UPDATE claims SET cost = due FROM refunds_due r WHERE claims.id = r.id AND paid IS NULL;

DROP TABLE placed;
