-- How many claims were due before the log's first one, judged by the claims that later units made
-- at the same ages. Ages are cut into twelve bands, so that wear-out is not taken for a missing
-- past; and a band counts for no more claims than were seen in it.
WITH first AS (
    SELECT min(date) AS date FROM claims WHERE scope <> 'after as-of'
), dated AS (
    SELECT cohort, age_on((FROM first), false, sold, sold_monthly) AS age_then FROM unit_cohorts
    WHERE sold IS NOT NULL
), watched AS (
    SELECT *, max(observed) OVER (PARTITION BY segment) / 12 AS band_width
    FROM exposures JOIN dated USING (cohort)
), bands AS (
    SELECT segment, band, any_value(band_width) AS band_width,
           sum(units * not_below_zero(
               least((band + 1) * band_width, observed, age_then) - greatest(band * band_width, entry)
           )) AS before,
           sum(units * not_below_zero(
               least((band + 1) * band_width, observed) - greatest(band * band_width, entry)
           )) FILTER (age_then <= band * band_width) AS after
    FROM watched, range(12) AS t(band) WHERE band_width > 0 GROUP BY segment, band
), seen AS (
    SELECT segment, band, any_value(before / after) AS ratio, count(*) AS events
    FROM (SELECT segment, unit_id, age FROM events WHERE is_observed) e
    JOIN in_service USING (unit_id) JOIN dated USING (cohort) JOIN bands USING (segment)
    WHERE band = least(floor(e.age / band_width), 11) AND age_then <= band * band_width AND after > 0
    GROUP BY segment, band
)
SELECT coalesce(sum(events * least(ratio, 1)), 0) AS due FROM seen;
