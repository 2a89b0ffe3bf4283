-- Every product and component that an accepted row joins.
SELECT DISTINCT product, component FROM accepted ORDER BY ALL;
