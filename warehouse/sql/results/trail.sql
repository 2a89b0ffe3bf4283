-- The trail from each source line to the gaps, as the run's tables will hold it. The rows are in
-- the order in which they are digested, which saves sorting them each time that they are.
CREATE OR REPLACE TEMP VIEW trail_run_repairs AS
SELECT s.load_id, s.line, s.part, s.status, coalesce(c.product, b.product),
       coalesce(c.component, b.component), coalesce(c.age, b.age),
       CASE WHEN NOT j.is_counted THEN 'repeated amount'
            WHEN b.is_known THEN b.purpose WHEN NOT b.is_known THEN 'after as-of'
            WHEN j.id <> j.first_id THEN 'further line'
            ELSE c.scope END,
       CASE WHEN b.id IS NULL THEN c.covered AND coalesce(j.is_counted, true) ELSE false END
FROM repair_status s
LEFT JOIN joined_lines j USING (id)
LEFT JOIN beside b ON b.id = coalesce(j.first_id, s.id)
LEFT JOIN claims c ON c.id = coalesce(j.first_id, s.id)
ORDER BY s.load_id, s.line, s.part;

CREATE OR REPLACE TEMP VIEW trail_run_units AS
SELECT unit, cohort, quantity, usage FROM in_service ORDER BY unit_id;

CREATE OR REPLACE TEMP VIEW trail_exposures AS
SELECT product, component, cohort, entry, observed, age, cover
FROM exposures JOIN segments USING (segment) ORDER BY segment, age, cohort;

CREATE OR REPLACE TEMP VIEW trail_gaps AS
SELECT s.product, s.component, u.unit, g.member, g.gap_order, g.start_age, g.age, g.entry, g.usage,
       g.censored, g.claims
FROM unit_gaps g JOIN segments s USING (segment) JOIN in_service u USING (unit_id)
ORDER BY segment, unit_id, g.age, g.censored, g.claims, g.entry, g.gap_order, g.member;

INSERT INTO staged_cost_totals SELECT $run_id, * FROM cost_totals_now WHERE getvariable('reader') > 1;
