-- Choose every n-th unit of each product, for histories.sql and meter.sql.
CREATE OR REPLACE TEMP TABLE sampling AS
SELECT unnest($products::TEXT[]) AS product, unnest($steps::INTEGER[]) AS step;
