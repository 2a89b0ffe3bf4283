-- What a row means beside its failure: its other cells, its valuation date, a unit's own cover.
ALTER TABLE store.repairs ADD COLUMN valued DATE;
ALTER TABLE store.repairs ADD COLUMN extra TEXT;
ALTER TABLE store.units ADD COLUMN cover_end DATE;

-- The cost in a run's files, and what became of it. The first row is the sum of the others.
CREATE TABLE store.cost_totals (
    run_id TEXT, position INTEGER, kind TEXT, rows BIGINT, cost DECIMAL(38, 4)
);
CREATE VIEW cost_totals AS SELECT * FROM store.cost_totals;

-- The warnings that stood when a month was closed.
ALTER TABLE store.closes ADD COLUMN warnings TEXT[];
CREATE OR REPLACE VIEW closes AS
SELECT c.run_id, c.month, t.provision, c.closed_by, c.closed_at, c.reason AS restatement_reason,
       c.close_id = max(c.close_id) OVER (PARTITION BY c.month) AS in_force, h.hash AS chain_hash,
       c.close_id, c.warnings
FROM store.closes c
LEFT JOIN store.totals t ON t.run_id = c.run_id AND t.product IS NULL
LEFT JOIN store.chain h ON h.kind = 'close' AND h.subject = c.close_id::TEXT;
