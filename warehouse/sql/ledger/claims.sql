-- Place each claim against the as-of date, its cover and its unit's window of observation.

UPDATE fleet SET ended = least(fleet.ended, failed.age)
FROM (
    SELECT unit_id, min(age) AS age FROM seen
    WHERE $leaves AND is_known AND quantity = 1 AND count > 0 AND coalesce(cost, 0) >= 0
    GROUP BY unit_id
) failed
WHERE fleet.unit_id = failed.unit_id;

-- An age known only to a month may span the end of cover. In a log of warranty claims the repair
-- fell in the part that is covered.
CREATE OR REPLACE TEMP TABLE claims AS
WITH extended AS (
    SELECT id, max(cover_of(x.months, x.length, sold, sold_monthly)) AS longer
    FROM seen s JOIN extensions x USING (product, component)
    WHERE is_sold_by(x.date, sold, sold_monthly)
      AND is_past(age, age_when_granted(x.date, sold, sold_monthly, unit_age))
    GROUP BY id
), termed AS (
    SELECT s.* REPLACE (CASE WHEN NOT is_open THEN cost END AS cost), s.cost AS logged_cost,
           greatest(own_cover(s.cover_end, t.months, t.length, s.sold, s.sold_monthly), longer) AS cover,
           t.policy <> 'free' AS refund, not_below_zero(s.age - s.width / 2) AS earliest
    FROM seen s LEFT JOIN extended USING (id)
    JOIN terms t ON t.product = s.product AND t.component = s.component
                AND in_period(s.sold, t.since, t.until)
), spanned AS (
    SELECT *, NOT $covers_all AND is_past(cover, earliest) AND is_past(age + width / 2, cover) AS is_cut
    FROM termed
), placed AS (
    SELECT * REPLACE (
               CASE WHEN is_cut THEN (earliest + cover) / 2 ELSE age END AS age,
               CASE WHEN is_cut THEN cover - earliest ELSE width END AS width
           ),
           is_cut OR NOT is_past(age, cover) AS covered
    FROM spanned
)
SELECT id, load_id, line, unit_id, product, component, age, width, cost, usage, count, quantity,
       sold, date_monthly, reported, covered, refund, logged_cost, is_open AND count > 0 AS is_open,
       cover AS age_limit,
       -- What it would cost at the exchange rate of the as-of date's month.
       coalesce((cost::DOUBLE * closing_rate / rate)::DECIMAL(18, 4), cost) AS current_cost,
       coalesce(date, sold + round(age / getvariable('day'))::INTEGER) AS date,
       CASE WHEN NOT is_known THEN 'after as-of'
            WHEN NOT covered AND NOT $covers_all THEN 'after cover'
            WHEN cost < 0 THEN 'credit'
            WHEN opened_by_repair AND age = 0 THEN 'starts the record'
            WHEN entry > 0 AND age <= entry THEN 'before observation'
            WHEN is_past(age, least(unit_age, ended)) THEN 'after observation'
            ELSE 'observed' END AS scope
FROM placed LEFT JOIN (SELECT id, rate, closing_rate FROM converted) USING (id);

INSERT INTO found
SELECT load_id, line, 'age', age::TEXT,
       'the repair is later than the end of its unit''s records, so the fit leaves it out'
FROM claims WHERE scope = 'after observation' AND count > 0;
