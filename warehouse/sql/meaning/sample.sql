-- Some rows of one table, the same ones each time, and how many rows there are.
WITH used AS NOT MATERIALIZED (FROM query_table($table))
SELECT *, (SELECT count(*) FROM used) AS of_rows FROM used ORDER BY hash(position, line) LIMIT $size;
