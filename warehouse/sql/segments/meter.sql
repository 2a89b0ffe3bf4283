-- The trusted readings of the sampled units.
SELECT unit_id, m.age, m.usage
FROM meter m JOIN in_service USING (unit_id) JOIN sampling USING (product)
WHERE m.age IS NOT NULL AND unit_id % step = 0 ORDER BY ALL;
