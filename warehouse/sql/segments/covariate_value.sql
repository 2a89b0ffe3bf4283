-- The first line of the units files whose covariate number $place is $value, or, if that is NULL,
-- is not empty.
SELECT file, line
FROM (SELECT load_id, line, (covariates::JSON::TEXT[])[$place] AS text FROM unit_rows)
JOIN inputs USING (load_id)
WHERE coalesce(text = $value::TEXT, text <> '')
ORDER BY position, line
LIMIT 1;
