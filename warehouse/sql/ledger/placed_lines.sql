-- Each accepted row beside its unit, and whether the log had it by the as-of date.
CREATE OR REPLACE TEMP VIEW placed_lines AS
SELECT a.*, f.sold, f.sold_monthly, f.quantity, f.entry, f.opened_by_repair, f.ended, f.cover_end,
       f.age AS unit_age,
       f.is_sold AND coalesce(a.reported <= getvariable('as_of'), true) AND coalesce(
           CASE WHEN a.date_monthly THEN last_day(a.date) ELSE a.date END <= getvariable('as_of'),
           NOT is_past(a.age, f.age_now), true
       ) AS is_known
FROM accepted a JOIN fleet f USING (unit_id);
