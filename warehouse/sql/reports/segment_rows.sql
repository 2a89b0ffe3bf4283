-- The rows of one public view for some of a run's segments.
FROM query_table($view)
SEMI JOIN (SELECT unnest($products) AS product, unnest($components) AS component)
    USING (product, component)
WHERE run_id = $run_id ORDER BY ALL;
