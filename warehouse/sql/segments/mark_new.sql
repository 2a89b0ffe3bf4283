-- The units whose warranties were issued since an earlier run.
UPDATE in_service SET is_new = CASE
    WHEN sold IS NOT NULL THEN sold > $since::DATE
    ELSE unit NOT IN (SELECT unit FROM store.run_units WHERE run_id = $run_id)
END;
