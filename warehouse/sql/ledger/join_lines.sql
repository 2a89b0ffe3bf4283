-- Make one failure of each claim's lines, at its net cost. Under a header in $totals each line
-- holds the whole claim's cost, and under one in $running the cost so far.

CREATE OR REPLACE TEMP TABLE joined_lines AS
WITH valued AS (
    SELECT *, list_contains($totals::TEXT[], cost_header) AS is_total,
           list_contains($running::TEXT[], cost_header) AS is_running,
           $cost_of::TEXT IS NOT DISTINCT FROM 'line' OR valued IS NULL OR valued = coalesce(
               max(valued) FILTER (valued <= getvariable('as_of')) OVER (PARTITION BY job),
               min(valued) OVER (PARTITION BY job)
           ) AS is_current
    FROM lines WHERE is_joined
), netted AS (
    -- A total that is repeated on each line is reversed on each line too.
    SELECT *, sign(cost) = sign(sum(sign(cost)) OVER (PARTITION BY job, is_current, abs(cost)))
              AND row_number() OVER (
                  PARTITION BY job, is_current, cost ORDER BY version DESC, reported DESC, age DESC,
                  component, position, line
              ) = 1 AS stands
    FROM valued
), counted AS (
    SELECT *, is_current AND CASE
        WHEN cost IS NULL OR cost = 0 OR NOT (is_total OR is_running) THEN true
        WHEN is_total AND (cost < 0 OR NOT stands) THEN stands
        ELSE row_number() OVER (
            PARTITION BY job, is_current, is_total AND stands, cost > 0,
                         CASE WHEN NOT is_total THEN (component, kind) END
            ORDER BY version DESC, reported DESC, age DESC, cost DESC, position, line
        ) = 1 END AS is_counted
    FROM netted
), sized AS (
    SELECT *, sum(cost) FILTER (is_counted) OVER (PARTITION BY job, component) AS own_cost,
           coalesce(bool_and(coalesce(cost, 0) = 0) OVER (PARTITION BY job), true) AS is_unpriced,
           component <> $default_name AND lower(component) IS DISTINCT FROM kind AS names_part
    FROM counted
), booked AS (
    -- A component with a cost of its own has failed too. Other lines go with the costliest one.
    SELECT *, CASE
        WHEN names_part AND NOT is_total AND (own_cost > 0 OR is_unpriced) THEN component
        ELSE first(component) OVER (PARTITION BY job ORDER BY names_part DESC, own_cost DESC, component)
    END AS failed
    FROM sized
)
SELECT id, job, is_counted, is_unpriced, cost, count, reported, age, usage,
       is_open AND is_current AS is_open,
       first(id) OVER (
           PARTITION BY job, failed
           ORDER BY component <> failed, coalesce(cost, 0) < 0, age, is_counted DESC, cost DESC, position, line
       ) AS first_id
FROM booked;

-- A claim that was reversed in full is no failure.
CREATE OR REPLACE TEMP TABLE whole_claims AS
SELECT first_id AS id, min(reported) AS reported, arg_min(usage, (age, -usage)) AS usage,
       coalesce(sum(cost) FILTER (is_counted), CASE WHEN min(cost) < 0 THEN 0 END)::DECIMAL(18, 4) AS net,
       CASE WHEN net = 0 AND min(cost) < 0 THEN 0 ELSE max(count) END AS count,
       bool_or(is_open) AS is_open
FROM joined_lines GROUP BY first_id HAVING count(*) > 1;

CREATE OR REPLACE TEMP VIEW whole_rows AS
SELECT p.* REPLACE (
           CASE WHEN w.id IS NULL THEN p.cost ELSE net END AS cost,
           coalesce(w.count, p.count) AS count,
           coalesce(w.is_open, p.is_open) AS is_open,
           coalesce(w.reported, p.reported) AS reported,
           coalesce(p.usage, w.usage) AS usage
       )
FROM placed_lines p LEFT JOIN whole_claims w USING (id)
ANTI JOIN (SELECT id FROM joined_lines WHERE id <> first_id) USING (id);

CREATE OR REPLACE TEMP VIEW seen AS FROM whole_rows WHERE purpose IS NULL;
CREATE OR REPLACE TEMP VIEW beside AS FROM whole_rows WHERE purpose IS NOT NULL;
