-- The columns of the units files that have no other meaning, and so can be covariates.
SELECT DISTINCT unnest(json_keys(extra::JSON)) AS name FROM given_units ORDER BY name;
