-- The rows of the units table, with missing sale dates estimated from the production date.

-- The last day that the records speak for. A log kept by month says nothing of a part month.
SET VARIABLE horizon = (
    SELECT least(
        $complete_through::DATE,
        CASE WHEN bool_or(date_monthly) THEN date_trunc('month', $as_of::DATE + 1)::DATE - 1
             ELSE $as_of::DATE END
    )
    FROM store.repairs JOIN inputs USING (load_id)
);

CREATE OR REPLACE TEMP TABLE unit_rows AS
WITH given AS (
    SELECT i.position, u.* EXCLUDE (raw, extra, product), coalesce(n.name, $default_name) AS product
    FROM store.units u
    JOIN inputs i USING (load_id)
    LEFT JOIN names n ON n.kind = 'product' AND n.spelt = u.product
), waits AS (
    SELECT DISTINCT product, unit, sold - made AS wait FROM given
    WHERE fault IS NULL AND NOT dropped AND made <= sold AND sold <= getvariable('as_of')
), by_product AS (
    SELECT product, quantile_disc(wait, 0.5) AS wait FROM waits GROUP BY product
), first_repairs AS (
    SELECT unit, min(date) AS date FROM store.repairs JOIN inputs USING (load_id)
    WHERE unit IN (SELECT unit FROM given WHERE sold IS NULL AND age IS NULL)
      AND date <= getvariable('as_of') AND coalesce(reported, date) <= getvariable('as_of')
    GROUP BY unit
), guessed AS (
    SELECT g.*, f.date AS first_repair,
           CASE WHEN g.sold IS NULL AND g.age IS NULL THEN
               g.made + coalesce(p.wait, (SELECT quantile_disc(wait, 0.5) FROM waits))::INTEGER
           END AS guess
    FROM given g LEFT JOIN by_product p USING (product) LEFT JOIN first_repairs f USING (unit)
)
SELECT row_number() OVER () AS id,
       * EXCLUDE (guess, first_repair) REPLACE (
           CASE WHEN $sales_totals THEN batch_name(product, sold) ELSE unit END AS unit,
           -- A unit was sold no later than its first repair.
           CASE WHEN guess IS NULL THEN sold
                ELSE greatest(made, least(guess, first_repair)) END AS sold,
           coalesce(sold_monthly, false) AS sold_monthly
       ),
       guess IS NOT NULL AS sold_estimated
FROM guessed;
