SELECT id, unit, unit_id IS NOT NULL AS known_unit, age, age IS NOT NULL AS has_age, usage
FROM reading_rows WHERE fault IS NULL AND NOT dropped;
