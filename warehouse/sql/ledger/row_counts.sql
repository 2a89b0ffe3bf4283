SELECT "table", count(*) AS read,
       count(*) FILTER (status = 'accepted') AS accepted,
       count(*) FILTER (status = 'duplicate') AS duplicate,
       count(*) FILTER (status = 'rejected') AS rejected,
       count(*) FILTER (status = 'dropped') AS dropped
FROM statuses GROUP BY "table";
