-- The loads of a run that were parsed by the same code as made the run.
SELECT load_id
FROM store.run_inputs JOIN store.runs USING (run_id)
GROUP BY load_id
HAVING bool_or(run_id = $run_id)
   AND arg_min(code_hash, number) = any_value(code_hash) FILTER (run_id = $run_id);
