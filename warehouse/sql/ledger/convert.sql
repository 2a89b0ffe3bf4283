-- Put foreign amounts into the project's currency, and list the rates that are missing.

CREATE OR REPLACE TEMP TABLE month_rates AS
SELECT currency, month, arg_max(rate, position) AS rate FROM store.rates JOIN inputs USING (load_id)
GROUP BY ALL;

-- All lines of a claim take the rate of its first, so that a reversal cancels what it reverses.
INSERT INTO converted
WITH dated AS (
    SELECT id, load_id, line, r.currency, cost, date_trunc('month', coalesce(
               min(date) OVER (PARTITION BY unit_id, claim, CASE WHEN claim IS NULL THEN id END),
               sold + round(age / getvariable('day'))::INTEGER, getvariable('as_of')
           ))::DATE AS month
    FROM placed_lines
    JOIN (SELECT rowid AS id, currency FROM store.repairs WHERE currency IS NOT NULL) r USING (id)
    WHERE is_known AND cost IS NOT NULL
)
SELECT id, load_id, line, d.currency, d.month, cost, r.rate, c.rate
FROM dated d
LEFT JOIN month_rates r USING (currency, month)
LEFT JOIN month_rates c ON c.currency = d.currency AND c.month = date_trunc('month', getvariable('as_of'));

UPDATE repair_rows SET cost = written::DECIMAL(28, 4) * rate FROM converted
WHERE repair_rows.id = converted.id AND rate IS NOT NULL;

SELECT currency, month, arg_min(file, (position, line)) AS file, arg_min(line, (position, line)) AS line
FROM converted JOIN inputs USING (load_id) WHERE rate IS NULL GROUP BY ALL
UNION ALL
SELECT DISTINCT currency, date_trunc('month', getvariable('as_of'))::DATE, NULL, NULL
FROM converted c WHERE closing_rate IS NULL AND NOT EXISTS (
    FROM converted WHERE currency = c.currency AND month = date_trunc('month', getvariable('as_of'))
)
ORDER BY month, currency;
