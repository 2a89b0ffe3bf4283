-- The covered repairs that no reading could hold against a limit on usage.
SELECT count(*) AS unread FROM claims ANTI JOIN meter USING (unit_id)
WHERE covered AND scope = 'observed';
