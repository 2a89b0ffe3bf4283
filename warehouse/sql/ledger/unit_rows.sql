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

SET VARIABLE sales_totals = $sales_totals::BOOLEAN;
SET VARIABLE default_name = $default_name::TEXT;

CREATE OR REPLACE TEMP VIEW given_units AS
SELECT u.rowid AS id, i.position, u.* EXCLUDE (raw, product),
       coalesce(n.name, getvariable('default_name')) AS product
FROM store.units u
JOIN inputs i USING (load_id)
LEFT JOIN names n ON n.kind = 'product' AND n.spelt = u.product;

CREATE OR REPLACE TEMP TABLE guessed_sales AS
WITH undated AS (
    SELECT id, unit, product, made FROM given_units
    WHERE sold IS NULL AND age IS NULL AND made IS NOT NULL
), waits AS (
    SELECT DISTINCT product, unit, sold - made AS wait FROM given_units
    WHERE fault IS NULL AND NOT dropped AND made <= sold AND sold <= getvariable('as_of')
      AND EXISTS (FROM undated)
), by_product AS (
    SELECT product, quantile_disc(wait, 0.5) AS wait FROM waits GROUP BY product
), first_repairs AS (
    SELECT unit, min(date) AS date FROM store.repairs JOIN inputs USING (load_id)
    WHERE unit IN (SELECT unit FROM undated)
      AND date <= getvariable('as_of') AND coalesce(reported, date) <= getvariable('as_of')
    GROUP BY unit
), guessed AS (
    SELECT id, made, f.date AS first_repair,
           made + coalesce(p.wait, (SELECT quantile_disc(wait, 0.5) FROM waits))::INTEGER AS guess
    FROM undated LEFT JOIN by_product p USING (product) LEFT JOIN first_repairs f USING (unit)
)
-- A unit was sold no later than its first repair.
SELECT id, greatest(made, least(guess, first_repair)) AS sold FROM guessed WHERE guess IS NOT NULL;

-- `covariates` holds the unit's text in each column that the model is to use.
CREATE OR REPLACE TEMP VIEW unit_rows AS
SELECT u.* EXCLUDE (extra) REPLACE (
           CASE WHEN getvariable('sales_totals') THEN batch_name(product, u.sold) ELSE unit END AS unit,
           coalesce(g.sold, u.sold) AS sold,
           coalesce(sold_monthly, false) AS sold_monthly
       ),
       g.id IS NOT NULL AS sold_estimated,
       CASE WHEN len(getvariable('covariates')) > 0 THEN to_json([
           coalesce([
               cell.value FOR cell IN map_entries(extra::JSON::MAP(TEXT, TEXT))
               IF lower(regexp_replace(cell.key, '\s', '', 'g')) = name
           ][1], '') FOR name IN getvariable('covariates')
       ])::TEXT END AS covariates
FROM given_units u LEFT JOIN guessed_sales g USING (id);
