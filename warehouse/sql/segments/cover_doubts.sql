-- The covered repairs that no reading could hold against a limit on usage, and the claims that
-- would be covered had a refund not come first.
SELECT (SELECT count(*) FROM claims ANTI JOIN meter USING (unit_id)
        WHERE covered AND scope = 'observed') AS unread,
       (SELECT coalesce(sum(count), 0)::BIGINT FROM uncovered WHERE follows_refund) AS repeats;
