-- Facts about the data that a reader of the reserve should be told.
WITH known AS (
    SELECT *, coalesce(reported, CASE WHEN date_monthly THEN last_day(date) ELSE date END) AS logged
    FROM claims WHERE scope <> 'after as-of'
), latest AS (
    SELECT max(logged) AS logged FROM known
)
SELECT (SELECT count(*) FROM claims WHERE scope = 'after as-of') AS after_as_of,
       (SELECT sum(count) FROM known WHERE NOT covered) AS after_cover,
       (SELECT sum(cost) FROM known WHERE NOT covered) AS after_cover_cost,
       (SELECT count(*) FROM known WHERE scope = 'before observation') AS before_observation,
       (SELECT count(*) FROM known WHERE scope = 'after observation') AS after_observation,
       (SELECT count(*) FROM known WHERE scope = 'starts the record') AS opening_repairs,
       (SELECT count(*) FROM known WHERE quantity > 1 AND count > 0) AS batch_repairs,
       (SELECT sum(quantity) FROM fleet WHERE sold_estimated AND is_sold) AS estimated_sales,
       (SELECT sum(quantity) FROM fleet WHERE NOT is_sold) AS unsold,
       (SELECT sum(quantity) FROM fleet WHERE is_sold AND sold_monthly) AS monthly_sales,
       (SELECT sum(quantity) FROM fleet WHERE sold IS NULL) AS undated,
       (SELECT sum(quantity) FROM fleet WHERE is_sold) AS units,
       (SELECT min(unit) FROM unit_gaps JOIN in_service USING (unit_id)
        WHERE $leaves AND quantity > 1 AND gap_order > 2) AS overdrawn_batch,
       (SELECT logged FROM latest) AS last_logged,
       (SELECT sum(count) FROM known, latest WHERE known.logged > latest.logged - 90) AS recent_claims,
       (SELECT bool_or(cover > age) FROM exposures) AS any_in_cover,
       (SELECT count(reported) FROM claims) AS report_dates,
       (SELECT max(date) FROM claims) AS last_repair,  -- in the files, whatever the as-of date
       getvariable('horizon') AS horizon;
