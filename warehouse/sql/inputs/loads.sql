-- Each load, under the name of a file that it was read from.
SELECT l.load_id, l.sha256, l.digest, coalesce(min(i.file), 'load ' || l.load_id) AS file
FROM store.loads l LEFT JOIN store.run_inputs i USING (load_id)
GROUP BY l.load_id, l.sha256, l.digest ORDER BY l.load_id;
