-- Give each repair and reading one status: accepted, duplicate, rejected or dropped.

-- Say why a unit is unknown, where that can be told.
CREATE OR REPLACE TEMP TABLE strangers AS
WITH unknown AS (
    SELECT unit FROM repair_rows WHERE unit_id IS NULL
    UNION SELECT unit FROM reading_rows WHERE unit_id IS NULL
)
SELECT unit,
       CASE WHEN unit IN (SELECT unit FROM unit_exceptions WHERE status = 'rejected' AND unit IS NOT NULL)
                THEN 'unknown unit: its row in the units table was rejected'
            WHEN ltrim(unit, '0') IN (SELECT ltrim(unit, '0') FROM fleet WHERE EXISTS (FROM unknown))
                THEN 'unknown unit: it differs from a known one only by leading zeros'
            WHEN lower(unit) IN (SELECT lower(unit) FROM fleet WHERE EXISTS (FROM unknown))
                THEN 'unknown unit: it differs from a known one only by upper and lower case'
            WHEN $reader > 1 AND regexp_full_match(lower(unit), $no_id)
                THEN 'unknown unit: a placeholder in place of a serial'
            WHEN $reader > 1 AND NOT $sales_totals AND regexp_matches(unit, '[,;|/&+\s]')
                 AND regexp_extract(unit, '^[^,;|/&+\s]+') IN (SELECT unit FROM fleet WHERE EXISTS (FROM unknown))
                THEN 'unknown unit: several serials in one cell, where each needs a row of its own'
            WHEN $sales_totals
                THEN 'unknown unit: the sales totals have no unit left for its product and sale month'
       END AS reason
FROM unknown;

CREATE OR REPLACE TEMP TABLE repair_faults AS
SELECT r.id, coalesce(f.fault_column, b."column") AS "column",
       coalesce(f.fault_value, CASE b."column"
           WHEN 'unit' THEN r.unit WHEN 'date' THEN r.date::TEXT WHEN 'age' THEN r.given_age::TEXT
           WHEN 'count' THEN r.count::TEXT END) AS value,
       coalesce(f.fault, s.reason, b.reason) AS reason
FROM repair_rows r
LEFT JOIN (
    SELECT rowid AS id, fault, fault_column, fault_value FROM store.repairs WHERE fault IS NOT NULL
) f USING (id)
LEFT JOIN breaches b ON b."table" = 'repairs' AND b.id = r.id
LEFT JOIN strangers s USING (unit)
WHERE NOT r.dropped AND (r.is_faulty OR b.id IS NOT NULL);

-- The latest file that has a claim speaks for it, unless that version was reported or valued after
-- the as-of date. A row that the settings drop speaks too: a claim that was later refused stops
-- counting. Within a file, a line that is the same in every column counts once, and once more for
-- each reversal of it.
CREATE OR REPLACE TEMP TABLE duplicates AS
WITH versions AS (
    SELECT * FROM repair_rows ANTI JOIN repair_faults USING (id) WHERE claim IS NOT NULL
), repeated AS (
    SELECT claim, coalesce(
               arg_max(position, (valued, position)) FILTER (valued <= getvariable('as_of')),
               max(position) FILTER (coalesce(reported <= getvariable('as_of'), true)),
               max(position)
           ) AS speaking
    FROM versions GROUP BY claim HAVING count(*) > 1
)
SELECT id, position <> speaking AND NOT $repairs_add AS is_replaced
FROM versions JOIN repeated USING (claim)
WHERE NOT dropped
QUALIFY is_replaced OR ($cost_of::TEXT IS DISTINCT FROM 'line' AND row_number() OVER (
    PARTITION BY claim, position, unit, component, date, age, cost, usage, count, reported, detail
    ORDER BY line, part
) > 1 + CASE WHEN $has_lines THEN count(*) OVER (PARTITION BY claim, position, abs(cost))
                                  - count(*) OVER (PARTITION BY claim, position, cost)
             ELSE 0 END);

-- An open row gives way to a settled row of its claim, or without ids to a later file's row of its
-- unit and day. So does an open credit, which is neither a failure nor paid. Where the two rows are
-- in one file, or the open one is the later, it may be a further line that is still owed.
CREATE OR REPLACE TEMP TABLE superseded AS
WITH unsettled AS (FROM repair_rows ANTI JOIN repair_faults USING (id) ANTI JOIN duplicates USING (id)
                   WHERE is_open AND NOT dropped)
SELECT o.id, o.load_id, o.line, o.cost, NOT coalesce(bool_or(s.position > o.position), false) AS may_be_owed
FROM unsettled o
LEFT JOIN (FROM repair_rows ANTI JOIN repair_faults USING (id) ANTI JOIN duplicates USING (id)) s
    ON s.unit_id = o.unit_id AND s.claim IS NOT DISTINCT FROM o.claim
   AND s.purpose IS NOT DISTINCT FROM o.purpose
   AND coalesce(greatest(s.reported, s.valued) <= getvariable('as_of'), true)
   AND CASE WHEN o.claim IS NULL
            THEN s.position > o.position AND s.component = o.component AND s.age = o.age
            WHEN s.dropped THEN s.position >= o.position AND coalesce(o.cost = s.cost, true)
            ELSE NOT s.is_open END
GROUP BY ALL HAVING count(s.id) > 0 OR (o.cost < 0 AND any_value(o.purpose) IS NULL);

INSERT INTO duplicates SELECT id, true FROM superseded;

-- The repairs that several files have, by a hash. Only their rows need to be compared.
CREATE OR REPLACE TEMP TABLE refiled AS
SELECT hash(unit_id, component, age) AS repair FROM repair_rows WHERE $several_files
GROUP BY repair HAVING min(position) < max(position);

-- Without ids, equal rows in one file are separate repairs, and the n-th of them in a later file
-- repeats the n-th in an earlier one. Where later files add, that holds with ids too, but only for
-- lines that are the same in every column and in their kind of cost.
INSERT INTO duplicates
WITH compared AS (
    SELECT r.*, CASE WHEN $repairs_add THEN hash(claim, detail, cost_kind, purpose)
                     ELSE hash(valued, purpose) END AS rest
    FROM repair_rows r JOIN inputs USING (load_id)
    ANTI JOIN repair_faults USING (id) ANTI JOIN duplicates USING (id)
    WHERE $several_files AND (claim IS NULL OR $repairs_add) AND NOT dropped
      AND hash(unit_id, component, age) IN (FROM refiled)
), numbered AS (
    SELECT *, row_number() OVER (
        PARTITION BY position, unit_id, component, age, cost, usage, count, reported, rest
        ORDER BY line, part
    ) AS occurrence
    FROM compared
)
SELECT id, true FROM numbered
QUALIFY position > min(position) OVER (
    PARTITION BY unit_id, component, age, cost, usage, count, reported, rest, occurrence
);

CREATE OR REPLACE TEMP VIEW repair_status AS
SELECT r.id, r.load_id, r.line, r.part,
       CASE WHEN r.dropped THEN 'dropped' WHEN f.id IS NOT NULL THEN 'rejected'
            WHEN d.id IS NOT NULL THEN 'duplicate' ELSE 'accepted' END AS status,
       f."column", f.value, f.reason
FROM repair_rows r LEFT JOIN repair_faults f USING (id) LEFT JOIN duplicates d USING (id);

CREATE OR REPLACE TEMP TABLE reading_status AS
SELECT r.id, r.load_id, r.line, r.part,
       CASE WHEN r.dropped THEN 'dropped'
            WHEN r.fault IS NOT NULL OR b.id IS NOT NULL THEN 'rejected'
            WHEN row_number() OVER (
                PARTITION BY unit_id, age, usage ORDER BY position, line, part
            ) > 1 THEN 'duplicate'
            ELSE 'accepted' END AS status,
       coalesce(r.fault_column, b."column") AS "column",
       coalesce(r.fault_value, CASE b."column" WHEN 'unit' THEN r.unit WHEN 'usage' THEN r.usage::TEXT
                                               ELSE coalesce(r.date::TEXT, r.age::TEXT) END) AS value,
       coalesce(r.fault, s.reason, b.reason) AS reason
FROM reading_rows r
LEFT JOIN breaches b ON b."table" = 'readings' AND b.id = r.id
LEFT JOIN strangers s USING (unit);

CREATE OR REPLACE TEMP VIEW statuses AS
SELECT 'repairs' AS "table", load_id, line, part, status, "column", value, reason FROM repair_status
UNION ALL SELECT 'units', load_id, line, part, status, "column", value, reason FROM unit_exceptions
UNION ALL SELECT 'units', load_id, line, part, 'accepted', NULL, NULL, NULL
          FROM (SELECT u.rowid AS id, load_id, line, part FROM store.units u JOIN inputs USING (load_id))
          ANTI JOIN unit_exceptions USING (id)
UNION ALL SELECT 'readings', load_id, line, part, status, "column", value, reason FROM reading_status;

CREATE OR REPLACE TEMP VIEW accepted AS
FROM repair_rows ANTI JOIN repair_faults USING (id) ANTI JOIN duplicates USING (id) WHERE NOT dropped;

-- Rows that are kept, but that someone should look at.
INSERT INTO found
SELECT load_id, line, 'claim', claim, 'the claim is on several different lines, and all of them count'
FROM accepted
WHERE $reader = 1 AND claim IN (
    SELECT claim FROM accepted WHERE $reader = 1 AND claim IS NOT NULL GROUP BY claim HAVING count(*) > 1
)
UNION ALL
SELECT load_id, line, 'unit', unit,
       'an earlier file has a repair of this unit and component on this day with other values; '
       'without claim ids both count'
FROM accepted WHERE $several_files AND claim IS NULL AND NOT $repairs_add
  AND hash(unit_id, component, age) IN (FROM refiled)
QUALIFY position > min(position) OVER (PARTITION BY unit_id, component, age)
UNION ALL
SELECT load_id, line, 'reported', reported::TEXT, 'reported before the repair' FROM accepted
WHERE reported < date
UNION ALL
SELECT load_id, line, 'cost', cost::TEXT, 'a cost on a row with no repairs is no part of the mean cost'
FROM accepted WHERE count = 0 AND cost > 0;
