-- The files whose withdrawal was taken back since the last good run, as runs once read them.
SELECT DISTINCT ON (i.role, i.file) i.* EXCLUDE (run_id)
FROM store.withdrawals w JOIN store.run_inputs i USING (file, sha256)
WHERE NOT w.withdrawn
  AND w.made_at >= (SELECT max(started_at) FROM store.runs WHERE status = 'succeeded')
ORDER BY i.role, i.file, i.position;
