-- The repairs in use that `open`, `campaigns` and `recoveries` leave as paid claims.
CREATE OR REPLACE TEMP VIEW unmarked_repairs AS
FROM used_repairs ANTI JOIN (SELECT rowid AS id FROM store.repairs WHERE kind IS NOT NULL) USING (id);
