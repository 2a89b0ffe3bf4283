-- Stage the trail from each source line to the gaps.
INSERT INTO staged_run_repairs
SELECT $run_id, s.load_id, s.line, s.part, s.status, coalesce(c.product, b.product),
       coalesce(c.component, b.component), coalesce(c.age, b.age),
       CASE WHEN NOT j.is_counted THEN 'repeated amount'
            WHEN b.is_known THEN b.purpose WHEN NOT b.is_known THEN 'after as-of'
            WHEN j.id <> j.first_id THEN 'further line'
            ELSE c.scope END,
       CASE WHEN b.id IS NULL THEN c.covered AND coalesce(j.is_counted, true) ELSE false END
FROM repair_status s
LEFT JOIN joined_lines j USING (id)
LEFT JOIN beside b ON b.id = coalesce(j.first_id, s.id)
LEFT JOIN claims c ON c.id = coalesce(j.first_id, s.id);

INSERT INTO staged_cost_totals SELECT $run_id, * FROM cost_totals_now WHERE getvariable('reader') > 1;

INSERT INTO staged_run_units
SELECT $run_id, unit, cohort, quantity, usage FROM in_service;

INSERT INTO staged_exposures
SELECT $run_id, product, component, cohort, entry, observed, age, cover
FROM exposures JOIN segments USING (segment) ORDER BY segment, cohort;

INSERT INTO staged_gaps
SELECT $run_id, s.product, s.component, u.unit, g.member, g.gap_order, g.start_age, g.age, g.entry,
       g.usage, g.censored, g.claims
FROM unit_gaps g JOIN segments s USING (segment) JOIN in_service u USING (unit_id);
