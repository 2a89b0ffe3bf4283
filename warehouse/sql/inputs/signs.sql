SELECT count(*) FILTER (cost < 0) AS negative, count(*) FILTER (cost > 0) AS positive
FROM claims WHERE scope <> 'after as-of';
