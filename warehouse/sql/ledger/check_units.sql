SELECT id, unit, sold IS NOT NULL OR age IS NOT NULL AS sold, age, quantity::DOUBLE AS quantity
FROM unit_rows WHERE fault IS NULL AND NOT dropped;
