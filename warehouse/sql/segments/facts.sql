-- Each segment's counts, and what its covered claims have cost so far.
WITH own AS (
    FROM claims ANTI JOIN (FROM in_service WHERE is_new AND $earlier_only) USING (unit_id)
    WHERE scope <> 'after as-of' AND quantity > 0
), paid AS (
    SELECT product, component,
           sum(count) FILTER (scope = 'observed') AS claims,
           sum(count) FILTER (scope = 'observed' AND cost IS NULL AND NOT refund AND NOT is_open) AS missing,
           count(*) FILTER (scope = 'credit' AND NOT refund) AS credits,
           sum(current_cost) FILTER (scope = 'credit' AND NOT refund) AS credit_total,
           sum(cost) FILTER (covered AND NOT is_open) AS paid,
           sum(count) FILTER (covered AND cost IS NULL AND NOT is_open) AS paid_without_cost,
           sum(count) FILTER (covered AND cost IS NULL AND is_open) AS open_repairs,
           sum(cost) FILTER (covered AND is_open) AS open_refunds
    FROM own GROUP BY product, component
), sizes AS (
    SELECT segment, sum(units) AS units, sum(units) FILTER (cover > age) AS units_in_cover
    FROM exposures GROUP BY segment
)
SELECT segment, product, component, length, units::BIGINT AS units,
       coalesce(units_in_cover, 0)::BIGINT AS units_in_cover, coalesce(claims, 0)::BIGINT AS claims,
       coalesce(missing, 0)::BIGINT AS missing, coalesce(credits, 0) AS credits,
       coalesce(credit_total, 0) AS credit_total, coalesce(paid, 0) AS paid,
       coalesce(paid_without_cost, 0)::BIGINT AS paid_without_cost,
       coalesce(open_repairs, 0)::BIGINT AS open_repairs, coalesce(open_refunds, 0) AS open_refunds
FROM segments JOIN sizes USING (segment) LEFT JOIN paid USING (product, component)
ORDER BY segment;
