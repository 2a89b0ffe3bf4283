-- The units whose warranties were issued since an earlier run, or since the opening balance.
UPDATE in_service SET is_new = CASE
    WHEN sold IS NOT NULL THEN sold > $since::DATE
    ELSE $run_id::TEXT IS NOT NULL AND unit NOT IN (SELECT unit FROM store.run_units WHERE run_id = $run_id)
END;
