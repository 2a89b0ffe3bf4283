SELECT coalesce(sum(count), 0)::BIGINT AS claims,
       coalesce(sum(count) FILTER (NOT covered), 0)::BIGINT AS outside,
       coalesce(sum(cost) FILTER (NOT covered), 0) AS cost,
       coalesce(sum(count) FILTER (NOT covered AND cost IS NULL), 0)::BIGINT AS unpriced,
       min((load_id, line)) FILTER (NOT covered) AS place
FROM claims WHERE scope <> 'after as-of' AND coalesce(cost, 0) >= 0;
