-- Rejected rows first, then the bad values on rows that were kept.
CREATE OR REPLACE TEMP VIEW kept_problems AS
SELECT load_id, line, "column", value, reason
FROM (SELECT p.* FROM store.load_problems p JOIN inputs USING (load_id) UNION ALL SELECT * FROM found)
SEMI JOIN (SELECT load_id, line FROM statuses WHERE status = 'accepted') USING (load_id, line);

CREATE OR REPLACE TEMP VIEW all_problems AS
SELECT file, line, "column", value, reason, true AS rejected, position
FROM statuses JOIN inputs USING (load_id) WHERE status = 'rejected'
UNION ALL
SELECT file, line, "column", value, reason, false, position
FROM kept_problems JOIN inputs USING (load_id);
