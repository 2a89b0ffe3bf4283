-- A negative quantity is a sales return, which fleet.sql holds against the sales.
SELECT id, unit, sold IS NOT NULL OR age IS NOT NULL AS sold, age,
       CASE WHEN getvariable('reader') > 1 THEN abs(quantity) ELSE quantity END::DOUBLE AS quantity
FROM unit_rows WHERE fault IS NULL AND NOT dropped;
