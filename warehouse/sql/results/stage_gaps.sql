-- Stage the trail from each source line to the gaps.
INSERT INTO staged_run_repairs
SELECT $run_id, s.load_id, s.line, s.part, s.status, c.product, c.component, c.age, c.scope, c.covered
FROM repair_status s LEFT JOIN claims c USING (id);

INSERT INTO staged_run_units
SELECT $run_id, unit, cohort, quantity, usage FROM in_service;

INSERT INTO staged_exposures
SELECT $run_id, product, component, cohort, entry, observed, age, cover
FROM exposures JOIN segments USING (segment) ORDER BY segment, cohort;

INSERT INTO staged_gaps
SELECT $run_id, s.product, s.component, u.unit, g.member, g.gap_order, g.start_age, g.age, g.entry,
       g.usage, g.censored, g.claims
FROM unit_gaps g JOIN segments s USING (segment) JOIN in_service u USING (unit_id);
