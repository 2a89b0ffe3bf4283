-- What is odd about the open claims, the campaigns and the recoveries.
SELECT 'open' AS kind, sum(count)::BIGINT AS rows, sum(logged_cost) AS cost, min((load_id, line)) AS place
FROM claims WHERE is_open AND covered AND scope <> 'after as-of' AND logged_cost > 0 AND NOT refund
UNION ALL
SELECT 'stale', sum(count)::BIGINT, NULL, min((load_id, line))
FROM claims WHERE is_open AND covered AND greatest(date, reported) < getvariable('as_of') - 365
UNION ALL
SELECT 'owed', count(*), sum(cost), min((load_id, line)) FROM superseded WHERE may_be_owed
UNION ALL
SELECT 'open campaign', count(*), sum(cost), min((load_id, line))
FROM beside WHERE is_known AND is_open AND purpose = 'campaign'
UNION ALL
SELECT 'two signs', least(count(*) FILTER (cost > 0), count(*) FILTER (cost < 0)), NULL, max((load_id, line))
FROM beside WHERE is_known AND purpose = 'recovery'
HAVING least(count(*) FILTER (cost > 0), count(*) FILTER (cost < 0)) >= count(*) / 5
UNION ALL
SELECT purpose, count(*), NULL, min((load_id, line))
FROM beside WHERE is_known AND cost IS NULL AND NOT is_open GROUP BY purpose
ORDER BY kind;
