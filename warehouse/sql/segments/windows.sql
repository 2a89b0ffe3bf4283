-- What the histories of one cohort share in each of some segments. Run sampling.sql first.
SET VARIABLE wanted = $segments::INTEGER[];

SELECT segment, cohort, e.period, e.entry, e.observed, e.age, e.cover, e.covariates, e.lapsed, e.resumed,
       e.lapsed < e.cover AS has_lapse, by_production,
       coalesce(12 * year(c.sold) + month(c.sold) - 1, -1)::INTEGER AS sold,
       coalesce(not_below_zero(age_on(getvariable('as_of'), false, c.sold, sold_monthly) - c.age), 0)
           AS unrecorded
FROM exposures e JOIN unit_cohorts c USING (cohort) JOIN sampling USING (product)
WHERE list_contains(getvariable('wanted'), segment)
ORDER BY segment, cohort;
