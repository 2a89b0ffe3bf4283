-- Every trusted reading of the units in service.
SELECT unit_id, m.age, m.usage FROM meter m SEMI JOIN in_service USING (unit_id)
WHERE m.age IS NOT NULL ORDER BY ALL;
