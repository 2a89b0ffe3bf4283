-- What each campaign has cost so far.
SELECT product, campaign, sum(repairs)::BIGINT AS repairs, sum(cost) AS cost
FROM main.campaigns WHERE run_id = $run_id GROUP BY ALL ORDER BY ALL;
