-- The last run that published a figure, and the failed ones since.
SELECT run_id, chain_hash FROM main.runs
WHERE number >= (SELECT coalesce(max(number), 0) FROM store.runs WHERE status = 'succeeded')
ORDER BY number;
