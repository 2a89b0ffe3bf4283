-- The claims that are several lines, and what their amounts look like under each cost header.

-- A `job` is a claim's lines on one unit. Without an id it is the unit's lines of one day, which
-- are joined only if a credit, their kinds of cost, a valuation date or the settings tie them.
-- `kind` is the kind of cost that a line names, and `times` are its other dates and periods.
CREATE OR REPLACE TEMP MACRO job_of(unit_id, claim, age, purpose) AS
hash(unit_id, claim, purpose, CASE WHEN claim IS NULL THEN age END);

-- A table of its own, so that DuckDB knows how few they are.
CREATE OR REPLACE TEMP TABLE repeated_jobs AS
SELECT job_of(unit_id, claim, age, purpose) AS job FROM repair_rows WHERE $has_lines
GROUP BY ALL HAVING count(*) > 1;

CREATE OR REPLACE TEMP TABLE lines AS
WITH keyed AS (
    SELECT *, job_of(unit_id, claim, age, purpose) AS job FROM placed_lines
    WHERE job IN (FROM repeated_jobs) AND is_known AND (claim IS NOT NULL OR quantity = 1)
), several AS (
    SELECT job FROM keyed GROUP BY job
    -- Different counts on a batch are different returns.
    HAVING count(*) > 1 AND (max(quantity) = 1 OR min(count) = max(count))
)
SELECT k.id, job, k.position, k.load_id, k.line, k.claim, k.component, k.age, k.cost, k.count,
       k.usage, k.reported, k.valued, k.is_open, min(cost_header) OVER own AS cost_header,
       kind_of_cost(k.component, r.extra, cost_kind) AS kind,
       regexp_extract_all(lower(r.extra), dated_cell() || '|(period|month)[^"]*":"[^"]*"') AS times,
       TRY_CAST(regexp_extract(lower(r.extra), '(version|revision|rev\b|amend)[^"]*":"\D?(\d+)"', 2) AS INTEGER)
           AS version,
       k.claim IS NOT NULL OR k.valued IS NOT NULL OR $cost_of::TEXT IS NOT NULL OR coalesce(
           min(k.cost) OVER own < 0 OR min(kind) OVER own <> max(kind) OVER own, false
       ) AS is_joined
FROM keyed k SEMI JOIN several USING (job)
JOIN inputs USING (load_id)
LEFT JOIN (SELECT rowid AS id, extra FROM store.repairs WHERE extra IS NOT NULL) r USING (id)
WINDOW own AS (PARTITION BY job);

CREATE OR REPLACE TEMP TABLE line_patterns AS
WITH stepped AS (
    SELECT *, sign(cost - lag(cost) OVER (
        PARTITION BY job, component, kind ORDER BY valued, reported, age, position, line
    )) AS step
    FROM lines WHERE cost <> 0
), jobs AS (
    SELECT job, cost_header, bool_or(is_joined) AS is_joined, min((position, line)) AS place,
           max(cost) AS top, sum(cost) - max(cost) AS rest,
           min(cost) = max(cost) AND min(position) = max(position) AS is_equal,
           count(DISTINCT kind) > 1 AS names_kinds,
           count(*) > 2 AND sum(cost) = 2 * max(cost) AND arg_max_null(kind, cost) IS NULL AS has_sum,
           count(DISTINCT valued) > 1 AS is_revalued, coalesce(min(step) < 0, false) AS falls,
           coalesce(max(step) > 0, false) AS rises,
           count(DISTINCT version) > 1 AS is_revised,
           count(DISTINCT component) = 1 AND count(DISTINCT (reported, age, times)) = count(*) AS is_dated
    FROM stepped GROUP BY job, cost_header HAVING count(*) > 1 AND min(cost) > 0
)
SELECT cost_header, is_joined, count(*) AS claims, sum(rest) AS at_stake,
       min(place)[1] AS position, min(place)[2] AS line, count(DISTINCT top) AS amounts,
       avg(is_equal::INTEGER) AS equal, avg(names_kinds::INTEGER) AS by_kind,
       avg(has_sum::INTEGER) AS summed, avg(is_revalued::INTEGER) AS revalued,
       avg(falls::INTEGER) AS falling, avg(rises::INTEGER) AS rising, avg(is_dated::INTEGER) AS dated,
       avg(is_revised::INTEGER) AS revised
FROM jobs GROUP BY ALL;

FROM line_patterns ORDER BY ALL;
