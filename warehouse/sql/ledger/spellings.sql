-- Every spelling of a product or component, the most frequent first.
WITH spelt AS (
    SELECT 'component' AS kind, component AS spelt FROM store.repairs JOIN inputs USING (load_id)
    UNION ALL
    SELECT 'product', product FROM store.repairs JOIN inputs USING (load_id)
    UNION ALL
    SELECT 'product', product FROM store.units JOIN inputs USING (load_id)
)
SELECT kind, spelt, count(*) AS rows FROM spelt WHERE spelt IS NOT NULL
GROUP BY kind, spelt
ORDER BY count(*) DESC, spelt DESC;
