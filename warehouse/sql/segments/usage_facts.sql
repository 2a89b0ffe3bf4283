-- What each segment's product has by way of usage rates and prices.
WITH rates AS (
    SELECT product, count(*) AS readings, round(avg(ln(usage / usage_age)), 9) AS log_mean,
           round(stddev_samp(ln(usage / usage_age)), 9) AS log_sd
    FROM in_service WHERE usage > 0 AND usage_age > 0 GROUP BY product
), prices AS (
    SELECT product, bool_or(sold IS NULL) AS undated,
           sum(price * quantity)::DOUBLE / sum(quantity) FILTER (price IS NOT NULL) AS price,
           sum(quantity) FILTER (price IS NULL) AS unpriced
    FROM fleet WHERE is_sold AND quantity > 0 GROUP BY product
)
SELECT segment, product, component, is_plain, has_rate, coalesce(readings, 0) AS readings, log_mean,
       log_sd, undated, price, coalesce(unpriced, 0) AS unpriced
FROM segments LEFT JOIN rates USING (product) JOIN prices USING (product) ORDER BY segment;
