-- Problems grouped by cause, each with its first few lines.
SELECT file, "column", reason, rejected, count(*) AS rows, min(line, 8) AS lines,
       arg_min_null(value, line) AS example
FROM all_problems GROUP BY file, "column", reason, rejected
ORDER BY rejected DESC, rows DESC, file, "column", reason;
