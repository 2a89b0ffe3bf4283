SELECT (SELECT -sum(quantity)::BIGINT FROM repeated_units ANTI JOIN unit_exceptions USING (id)
        WHERE quantity < 0) AS returned,
       (SELECT sum(quantity)::BIGINT FROM fleet WHERE is_sold AND cover_end IS NOT NULL) AS own_cover,
       (SELECT list(unit ORDER BY unit) FROM false_serials) AS false_serials;
