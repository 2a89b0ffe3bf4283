-- What became of the accepted repair rows.
SELECT CASE WHEN scope = 'observed' AND NOT covered THEN 'observed after cover' ELSE scope END
           AS scope,
       count(*) AS rows, sum(count)::BIGINT AS repairs, sum(cost) AS cost
FROM main.repairs WHERE run_id = $run_id AND status = 'accepted'
GROUP BY ALL ORDER BY rows DESC, scope;
