-- For each pair of files, the months or batches whose quantity the later one replaced.
WITH versions AS (
    SELECT unit, period, u.position, sum(u.quantity) AS quantity, min(u.line) AS line,
           min(without_dates(extra)) AS cells
    FROM repeated_units u JOIN (SELECT id, extra FROM given_units) USING (id)
    WHERE has_say AND NOT dropped AND NOT only_returns AND ($sales_totals OR u.quantity > 1)
    GROUP BY ALL
), steps AS (
    SELECT *, lag(position) OVER later AS earlier, lag(quantity) OVER later AS was,
           quantity <> was OR ($sales_totals AND cells <> lag(cells) OVER later) AS is_changed
    FROM versions WINDOW later AS (PARTITION BY unit, period ORDER BY position)
)
SELECT position, earlier, count(*) AS shared, count(*) FILTER (is_changed) AS changed,
       sum(was) FILTER (is_changed)::BIGINT AS units, min(line) FILTER (is_changed) AS line
FROM steps WHERE earlier IS NOT NULL GROUP BY ALL HAVING changed > 0 ORDER BY ALL;
