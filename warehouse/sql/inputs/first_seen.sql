-- When each file of repairs that a run rests on was first read with its present content.
SELECT own.file, own.in_folder, min(r.started_at) AS first_seen
FROM store.run_inputs own
JOIN store.run_inputs other USING (sha256)
JOIN store.runs r ON r.run_id = other.run_id
WHERE own.run_id = $run_id AND own.role = 'repairs'
GROUP BY own.file, own.in_folder;
