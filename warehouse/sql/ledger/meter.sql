-- Each unit's meter readings that can be trusted, from all three tables.

CREATE OR REPLACE TEMP TABLE readings AS
WITH taken AS (
    SELECT unit_id, age, usage, load_id, line, id AS claim_id FROM claims
    WHERE usage IS NOT NULL AND scope NOT IN ('after as-of', 'credit') AND quantity = 1
    UNION ALL
    SELECT unit_id, coalesce(usage_age, least(age, ended)), usage, load_id, line, NULL FROM fleet
    WHERE usage IS NOT NULL AND is_sold
    UNION ALL
    SELECT unit_id, r.age, r.usage, r.load_id, r.line, NULL
    FROM reading_rows r JOIN reading_status s USING (id) JOIN fleet f USING (unit_id)
    WHERE s.status = 'accepted' AND r.usage IS NOT NULL
      AND coalesce(r.date <= getvariable('as_of'), NOT is_past(r.age, f.age_now), true)
), spiked AS (
    -- One reading far too high would make every later one look as if it ran backwards.
    SELECT *, coalesce(
        usage > lead(usage, 2) OVER by_age AND usage > lead(usage) OVER by_age
        AND lag(usage, 1, 0) OVER by_age <= lead(usage) OVER by_age, false
    ) AS is_spike
    FROM taken WINDOW by_age AS (PARTITION BY unit_id ORDER BY age, usage)
)
SELECT * EXCLUDE (is_spike),
       CASE WHEN usage < 0 THEN 'negative meter reading'
            WHEN is_spike THEN 'the meter runs backwards after this reading'
            WHEN usage < max(CASE WHEN NOT is_spike THEN usage END) OVER (
                PARTITION BY unit_id ORDER BY age, usage ROWS UNBOUNDED PRECEDING
            ) THEN 'the meter runs backwards'
       END AS problem
FROM spiked;

INSERT INTO found
SELECT load_id, line, 'usage', usage::TEXT, problem FROM readings WHERE problem IS NOT NULL;

UPDATE claims SET usage = NULL
WHERE id IN (SELECT claim_id FROM readings WHERE problem IS NOT NULL AND claim_id IS NOT NULL);

CREATE OR REPLACE TEMP TABLE meter AS
SELECT unit_id, age, max(usage) AS usage FROM readings WHERE problem IS NULL GROUP BY unit_id, age;

-- A repair without a reading takes one on the straight line between its neighbours.
UPDATE claims SET usage = filled.usage
FROM (
    SELECT c.id, CASE WHEN b.age = a.age THEN a.usage ELSE
        b.usage + (a.usage - b.usage) * (c.age - b.age) / (a.age - b.age) END AS usage
    FROM (SELECT * FROM claims WHERE usage IS NULL AND quantity = 1 AND $has_readings) c
    ASOF JOIN meter b ON b.unit_id = c.unit_id AND b.age <= c.age
    ASOF JOIN meter a ON a.unit_id = c.unit_id AND a.age >= c.age
) filled
WHERE claims.id = filled.id;

DROP TABLE readings;
