SELECT (SELECT min(date) FROM claims WHERE scope <> 'after as-of') AS first_claim,
       (SELECT min(sold) FROM unit_cohorts) AS first_sale;
