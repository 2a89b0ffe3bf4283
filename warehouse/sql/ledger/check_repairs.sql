SELECT id, unit, unit_id IS NOT NULL AS known_unit, given_age AS age, NOT before_sale AS date,
       repair_rows.age IS NOT NULL AS has_age, count::DOUBLE AS count
FROM repair_rows WHERE NOT is_faulty AND NOT dropped;
