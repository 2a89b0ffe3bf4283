-- Choose every n-th unit of each product, for fleets.sql too, and list their trusted readings.
CREATE OR REPLACE TEMP TABLE sampling AS
SELECT unnest($products::TEXT[]) AS product, unnest($steps::INTEGER[]) AS step;

SELECT unit_id, m.age, m.usage
FROM meter m JOIN in_service USING (unit_id) JOIN sampling USING (product)
WHERE m.age IS NOT NULL AND unit_id % step = 0 ORDER BY ALL;
