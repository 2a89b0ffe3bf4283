-- What the joining of lines came to.
WITH claimed AS (
    SELECT job, count(DISTINCT first_id) AS failures, bool_or(is_unpriced) AS is_unpriced
    FROM joined_lines GROUP BY job
)
SELECT (SELECT count(*) FROM claimed) AS claims, count(*) AS lines,
       count(*) FILTER (NOT is_counted) AS repeated,
       coalesce(sum(cost) FILTER (NOT is_counted), 0) AS repeated_cost,
       (SELECT count(*) FROM whole_claims WHERE count = 0 AND net = 0) AS reversed,
       (SELECT count(*) FROM claimed WHERE failures > 1) AS of_several_parts,
       (SELECT coalesce(sum(failures - 1), 0)::BIGINT FROM claimed WHERE is_unpriced) AS unpriced_parts,
       (SELECT min((position, line)) FROM lines SEMI JOIN (
            FROM claimed WHERE is_unpriced AND failures > 1
        ) USING (job)) AS place
FROM joined_lines;
