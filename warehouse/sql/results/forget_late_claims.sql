-- The ledger holds the closing run's files, wound back to the opening date. A claim that the opening
-- run's files lacked, and that has no report date from before then, reached the log in the period:
-- it is late, and no correction.
DELETE FROM claims WHERE id IN (
    WITH earlier AS (
        SELECT claim, unit, component, date, age FROM store.repairs
        WHERE load_id IN (SELECT unnest($opening_loads::INTEGER[]))
    ), arrived AS (
        SELECT c.id, r.claim, r.unit, r.component, r.date, r.age
        FROM claims c JOIN store.repairs r USING (load_id, line)
        WHERE c.scope <> 'after as-of' AND coalesce(r.reported > getvariable('horizon'), true)
          AND c.load_id NOT IN (SELECT unnest($opening_loads::INTEGER[]))
    )
    SELECT id FROM arrived a
    ANTI JOIN earlier same_id ON same_id.claim = a.claim
    ANTI JOIN earlier e ON e.unit IS NOT DISTINCT FROM a.unit
        AND e.component IS NOT DISTINCT FROM a.component AND e.date IS NOT DISTINCT FROM a.date
        AND e.age IS NOT DISTINCT FROM a.age AND (e.claim IS NULL OR a.claim IS NULL)
);
