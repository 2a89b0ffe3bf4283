-- The rows of one table, by their value under an unread header. $path is that header as a pointer.
-- A credit, and a further line without a cost, add neither a failure nor a cost: they are idle.
SELECT json_extract_string(extra, $path) AS value, count(*) AS rows, sum(count)::BIGINT AS count,
       coalesce(sum(cost), 0) AS cost, count(*) FILTER (cost IS NULL AND NOT is_further) AS unpriced,
       bool_and(coalesce(cost < 0 OR count < 0, false) OR (is_further AND coalesce(cost, 0) = 0))
           AS is_idle,
       min((position, line))[1] AS position, min((position, line))[2] AS line
FROM query_table($table) WHERE value IS NOT NULL
GROUP BY value ORDER BY rows DESC, value LIMIT 2000;
