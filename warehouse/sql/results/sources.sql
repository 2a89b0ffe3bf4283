-- The lines of each file that a segment rests on, by what the run made of them.
SELECT file, file_hash, scope, count(*) AS rows, sum(count)::BIGINT AS repairs, sum(cost) AS cost,
       list(line ORDER BY line) AS lines
FROM main.repairs WHERE run_id = $run_id AND product = $product AND component = $component
GROUP BY file, file_hash, scope ORDER BY file, scope;
