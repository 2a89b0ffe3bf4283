-- Each repair and each meter reading, beside its unit and with its age.

CREATE OR REPLACE TEMP TABLE dropped_units AS
SELECT DISTINCT unit FROM unit_exceptions ANTI JOIN fleet USING (unit) WHERE status = 'dropped';

-- Many exports give the unit and the date only on the first line of a claim.
CREATE OR REPLACE TEMP TABLE first_lines AS
WITH numbered AS NOT MATERIALIZED (
    FROM store.repairs JOIN inputs USING (load_id) WHERE $has_lines AND claim IS NOT NULL
)
SELECT load_id, claim, min(unit) AS unit, min(date) AS date, bool_or(date_monthly) AS date_monthly,
       min(age) AS age
FROM numbered
SEMI JOIN (FROM numbered WHERE unit IS NULL OR (date IS NULL AND age IS NULL)) USING (load_id, claim)
WHERE fault IS NULL GROUP BY ALL HAVING count(DISTINCT unit) = 1;

-- `detail` tells apart the lines that agree in every column with a meaning.
CREATE OR REPLACE TEMP TABLE repair_rows AS
WITH completed AS (
    SELECT r.rowid AS id, i.position,
           h.claim IS NOT NULL AND r.fault LIKE 'no %' AND r.fault_value IS NULL AS lacks_date,
           r.* EXCLUDE (raw) REPLACE (
               CASE WHEN s.unit IS NULL THEN coalesce(r.unit, h.unit) END AS unit,
               CASE WHEN lacks_date THEN h.date ELSE r.date END AS date,
               CASE WHEN lacks_date THEN h.date_monthly ELSE r.date_monthly END AS date_monthly,
               CASE WHEN lacks_date THEN h.age ELSE r.age END AS age,
               CASE WHEN lacks_date THEN NULL ELSE r.fault END AS fault
           )
    FROM store.repairs r
    JOIN inputs i USING (load_id)
    LEFT JOIN first_lines h ON h.load_id = r.load_id AND h.claim = r.claim
    LEFT JOIN false_serials s ON s.unit = r.unit
), named AS (
    SELECT CASE WHEN $has_lines THEN hash(r.extra, lower(r.component), r.valued) ELSE 0 END AS detail,
           r.* EXCLUDE (product) REPLACE (
        coalesce(c.name, $default_name) AS component,
        coalesce(r.date_monthly, false) AS date_monthly,
        -- A claim without a serial can still be booked against the month that it was sold in.
        coalesce(r.unit, CASE WHEN $sales_totals THEN
            batch_name(coalesce(p.name, getvariable('only_product')), r.sold) END) AS unit,
        -- A cell of a Nevada chart, or a unit's one row, is corrected by a later file like a claim.
        -- A recovery may carry the id of the claim that it is for, and is no new version of it.
        -- Those of different days are instalments.
        coalesce(r.claim, CASE $shape
            WHEN 'nevada' THEN concat_ws(' ', r.unit, r.date, c.name) WHEN 'unit-rows' THEN r.unit
        END) || CASE WHEN r.kind LIKE '%recovery' THEN concat(' (recovery) ', r.date, r.age) ELSE '' END AS claim
    ), $sales_totals AND NOT r.sold_monthly AND NOT r.date_monthly AND r.date IS NOT NULL
       AND r.sold IS NOT NULL AS has_own_age
    FROM completed r
    LEFT JOIN names c ON c.kind = 'component' AND c.spelt = r.component
    LEFT JOIN names p ON p.kind = 'product' AND p.spelt = r.product
)
SELECT r.id, r.position, r.load_id, r.line, r.part, r.fault IS NOT NULL AS is_faulty,
       r.dropped OR d.unit IS NOT NULL AS dropped, r.unit, f.unit_id, f.product,
       r.component, r.date, r.date_monthly, r.age AS given_age, r.cost, r.usage, r.claim,
       r.reported, r.count, r.valued, r.detail, coalesce(r.kind LIKE 'open%', false) AS is_open,
       -- Campaigns and recoveries are money, but no failures.
       CASE WHEN r.kind LIKE '%campaign' THEN 'campaign' WHEN r.kind LIKE '%recovery' THEN 'recovery'
       END AS purpose,
       coalesce(r.age, not_below_zero(
           CASE WHEN f.opened_by_repair AND r.date = f.sold THEN 0
                -- Its own age, but no more than its batch has been watched for.
                WHEN r.has_own_age AND f.sold_monthly THEN least(
                    getvariable('day') * (r.date - r.sold),
                    CASE WHEN r.date <= getvariable('horizon') THEN f.age END
                )
                ELSE age_on(r.date, r.date_monthly, f.sold, f.sold_monthly) END
       )) AS age,
       coalesce(CASE WHEN r.date_monthly THEN last_day(r.date) ELSE r.date END
                < CASE WHEN r.has_own_age AND f.sold_monthly THEN r.sold ELSE f.sold END, false)
           AS before_sale,
       CASE WHEN r.age IS NULL AND NOT r.has_own_age AND (r.date_monthly OR f.sold_monthly)
            THEN getvariable('month') ELSE 0 END AS width
FROM named r LEFT JOIN fleet f USING (unit) LEFT JOIN dropped_units d USING (unit);

CREATE OR REPLACE TEMP TABLE reading_rows AS
SELECT r.rowid AS id, i.position, r.load_id, r.line, r.part, r.fault, r.fault_column,
       r.fault_value, r.dropped OR d.unit IS NOT NULL AS dropped, r.unit, f.unit_id, r.date, r.usage,
       coalesce(r.age, CASE WHEN r.date < f.sold THEN -1
                            ELSE not_below_zero(age_on(r.date, false, f.sold, f.sold_monthly)) END) AS age
FROM store.readings r
JOIN inputs i USING (load_id)
LEFT JOIN fleet f USING (unit)
LEFT JOIN dropped_units d USING (unit);
