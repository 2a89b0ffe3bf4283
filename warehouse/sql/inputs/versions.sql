SELECT i.* EXCLUDE (run_id)
FROM store.run_inputs i JOIN store.runs r USING (run_id)
WHERE r.status = 'succeeded' AND i.role = $role AND i.file = $file
ORDER BY r.number DESC;
