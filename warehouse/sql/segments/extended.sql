-- How many units an extension gives longer cover, and how many of those after a lapse.
WITH longer AS (
    SELECT cohort, bool_or(lapsed < cover) AS has_lapse FROM exposures WHERE cover > own GROUP BY cohort
)
SELECT coalesce(sum(quantity), 0)::BIGINT AS units,
       coalesce(sum(quantity) FILTER (has_lapse), 0)::BIGINT AS lapsed,
       count(*) FILTER (sold IS NULL) AS undated
FROM in_service JOIN longer USING (cohort);
