-- The parameters of each run's techniques or models. A share that depends on the graph is NULL.
CREATE VIEW internal.parameters AS
SELECT run_id, p[1] AS setting, p[2] AS value, p[3]::BOOLEAN AS has_effect
FROM internal.records
JOIN (SELECT parameter_set, unnest(from_json(parameters, '[["TEXT"]]')) AS p
      FROM internal.parameter_sets) USING (parameter_set);

-- The other settings.
CREATE VIEW internal.settings AS
WITH recorded_runs AS MATERIALIZED (
    SELECT run_id, method, model, big_m_value, solver, solver_params, failed, settings, plugins
    FROM all_runs
),
recorded AS (
    SELECT run_id, key, settings->>('/' || key) AS value
    FROM (SELECT run_id, settings, unnest(json_keys(settings)) AS key FROM recorded_runs)
    WHERE key NOT IN ('solver_params', 'plugins', 'params', 'model_params', 'cut_params',
                      'own_names')
      AND (key NOT IN ('least_conflicts', 'backtracking', 'spectrum', 'warm_start', 'cuts_in_tree')
           OR (settings->>('/' || key)) = 'true')
),
parameters AS (
    SELECT run_id, key, coalesce(asked->>('/' || key), given->>('/' || key)) AS value,
           -- solver=auto hands each solver only the parameters that it knows.
           given IS NULL OR NOT (is_auto AND solver NOT LIKE '%+%')
               OR contains(lower(given::TEXT), '"' || lower(key) || '"') AS received
    FROM (
        SELECT *, unnest(json_keys(json_merge_patch(coalesce(given, '{}'), asked))) AS key
        FROM (SELECT run_id, solver, coalesce((settings->>'solver') = 'auto', false) AS is_auto,
                     coalesce(settings->'solver_params', '{}') AS asked,
                     CASE WHEN NOT (failed AND solver_params::TEXT = '{}') THEN solver_params END
                         AS given,
                     (settings->>'work_limit') IS NOT NULL AS has_work_limit
              FROM recorded_runs)
    )
    -- Of those not asked for, the ones that the solver took from elsewhere, as from gurobi.env.
    WHERE (asked->('/' || key)) IS NOT NULL OR (
        NOT contains(lower(asked::TEXT), '"' || lower(key) || '"') AND key NOT IN (
            -- eqexp sets these from time_limit, threads, seed and stop.
            'TimeLimit', 'Threads', 'Seed', 'MIPGap', 'NodeLimit',
            'time_limit', 'threads', 'random_seed', 'mip_rel_gap', 'mip_max_nodes',
            'max_time_in_seconds', 'num_workers', 'stop_after_root_propagation',
            'linearization_level', 'add_lp_constraints_lazily', 'root_lp_iterations'
        )
        -- And these from what is left of work_limit.
        AND NOT (has_work_limit AND key IN ('WorkLimit', 'max_deterministic_time'))
    )
),
plugins AS (
    SELECT run_id,
           CASE WHEN (plugin->>'role') = 'technique' THEN 'techniques'
                WHEN (plugin->>'role') IN ('solver', 'cuts') THEN plugin->>'role'
                WHEN (plugin->>'name') = model THEN 'model' ELSE 'step2' END AS role,
           string_agg(left(plugin->>'digest', 8), ',' ORDER BY plugin->>'name') AS digests
    FROM (SELECT run_id, model, unnest(plugins::JSON[]) AS plugin FROM recorded_runs)
    GROUP BY ALL
),
solvers AS (
    SELECT run_id, string_agg(used, ' + ' ORDER BY used) AS used
    FROM (SELECT DISTINCT run_id, concat_ws(' ', solver, solver_version) AS used
          FROM all_steps WHERE solver IS NOT NULL)
    GROUP BY run_id
),
named AS (
    SELECT run_id,
           CASE key WHEN 'big_m_value' THEN 'big_m.value' WHEN 'big_m_factor' THEN 'big_m.factor'
                    WHEN 'assumed_lb' THEN 'bounds.lb' WHEN 'assumed_ub' THEN 'bounds.ub'
                    ELSE replace(replace(key, 'goal_', 'goal.'), 'published_', 'bounds.published_')
           END AS setting,
           CASE WHEN key IN ('techniques', 'without', 'cuts') THEN nullif(
                    array_to_string(json_extract_string(TRY_CAST(value AS JSON), '$[*]'), ','), '')
                WHEN key LIKE '%_limit' OR key = 'big_m_factor' THEN regexp_replace(value, '\.0$', '')
                ELSE value END AS value,
           key <> 'without' OR run_id NOT IN (
               SELECT run_id FROM internal.records WHERE json_array_length(summary.left_out) = 0
           ) AS received
    FROM recorded
    UNION ALL
    SELECT run_id, 'solver.params.' || key, value, received FROM parameters
    UNION ALL
    SELECT run_id, role || '.plugin', digests, true FROM plugins
    UNION ALL
    SELECT run_id, 'solver.used', used, true FROM solvers
    UNION ALL
    -- A run that failed before it had a solver stands for the one that the nearest run on its
    -- graph got by the same name.
    SELECT lost.run_id, 'solver.used',
           arg_min(used, abs(epoch(other.started_at) - epoch(lost.started_at))), true
    FROM internal.records lost
    JOIN internal.records other USING (fingerprint, origin)
    JOIN solvers ON solvers.run_id = other.run_id
    WHERE lost.failed AND lost.solver IS NULL
      AND (lost.all_settings->>'solver') = (other.all_settings->>'solver')
    GROUP BY lost.run_id
)
SELECT run_id, setting, value,
       received
       AND NOT list_has_any(without_effect, [setting, split_part(setting, '.', 1)])
       -- These depend on the run's model, and on whether it came to a solver.
       AND coalesce(CASE split_part(setting, '.', 1)
           WHEN 'solver' THEN solver IS NOT NULL OR failed
           WHEN 'stop' THEN value <> 'root' OR NOT decides_one_p
           WHEN 'bounds' THEN setting <> 'bounds.ub' OR method = 'auto' OR NOT decides_one_p
           WHEN 'big_m' THEN model IN ('M1', 'M2') OR big_m_value IS NOT NULL
       END, true) AS has_effect
FROM named
JOIN (SELECT *, model IN ('M1P', 'M2P', 'representatives') AS decides_one_p FROM recorded_runs)
    USING (run_id)
JOIN (SELECT run_id, without_effect FROM internal.records) USING (run_id)
WHERE value IS NOT NULL;

-- Every setting of every run, under its name in the configuration. One that is not set has no row.
CREATE VIEW run_settings AS
SELECT * FROM internal.settings
UNION ALL
SELECT * FROM internal.parameters WHERE value IS NOT NULL;

-- The runs as comparisons see them. A failed run has the trivial bounds, and took as long as any
-- run with its time limit. `unfit` says why no comparison may use a run.
CREATE VIEW internal.comparable_runs AS
SELECT * REPLACE (
           CASE WHEN failed THEN 1 ELSE lb END AS lb,
           CASE WHEN failed THEN n ELSE ub END AS ub,
           CASE WHEN failed THEN 1 ELSE lb_star END AS lb_star,
           CASE WHEN failed THEN n ELSE beta0 END AS beta0,
           lb_star_assumed AND NOT failed AND lb_star > earned_lb AS lb_star_assumed,
           beta0_assumed AND NOT failed AND ceil(n / beta0) > earned_lb AS beta0_assumed,
           CASE WHEN failed THEN 1 ELSE gap_integral END AS gap_integral,
           CASE WHEN failed THEN 1 ELSE work_gap_integral END AS work_gap_integral,
           CASE WHEN failed THEN greatest(
               CASE WHEN isfinite(time_limit) THEN time_limit END,
               max(wall_seconds) OVER (PARTITION BY fingerprint, origin, time_limit)
           ) ELSE wall_seconds END AS wall_seconds
       ),
       CASE WHEN retracted THEN 'retracted'
            WHEN status = 'running' THEN 'still running'
            WHEN status = 'interrupted' AND NOT failed THEN status
            WHEN standing = 'unchecked' THEN 'waiting for eqexp verify'
            WHEN standing = 'failed' THEN 'failed a check'
            WHEN standing <> 'ok' THEN 'its start bound no longer stands'
       END AS unfit
FROM (
    -- A certified bound needs no trust in a plug-in. One that the user supplied is still no merit.
    SELECT *, CASE WHEN coalesce(settings->>'assumed_lb', settings->>'assumed_ub') IS NULL
                   THEN certified_lb ELSE 0 END AS earned_lb
    FROM all_runs WHERE source IS NULL AND method IS DISTINCT FROM 'certify'
);

-- The runs that each `example` query could use: 'm1_vs_m2', 'effect_of_m' or 'performance_profile'.
-- Those of one `contest` are on one graph and one kind of machine, and differ only in `entrant`
-- and, outside the profile, in the seed. `apart` tells a contest from the others on its graph.
-- A run that is in no contest has the reason in `left_out`.
CREATE VIEW matched_runs AS
WITH tuned AS (
    SELECT run_id, string_agg(replace(setting, 'model.params.', '') || '=' || value, ' '
                              ORDER BY setting) AS tuning
    FROM internal.parameters WHERE has_effect AND setting LIKE 'model.%' GROUP BY run_id
),
candidates AS MATERIALIZED (
    SELECT * EXCLUDE (tuning),
           CASE WHEN example = 'effect_of_m'
                THEN concat_ws(' ', big_m, settings->>'big_m_value', settings->>'big_m_factor')
                ELSE concat_ws(' ', CASE method WHEN 'model' THEN model ELSE 'two-stage ' || step2 END,
                               tuning) END AS entrant,
           CASE WHEN unfit IS NOT NULL THEN unfit
                WHEN "start" = 'best' THEN 'it built on earlier runs'
                WHEN failed AND started_at < max(started_at) FILTER (unfit IS NULL) OVER (
                    PARTITION BY example, fingerprint, origin, settings::TEXT
                ) THEN 'it failed, and was run again'
                WHEN solver IS NULL AND NOT failed THEN 'it needed no solver'
                WHEN lb_star_assumed OR beta0_assumed THEN 'its bound is not proved' END AS flaw
    FROM internal.comparable_runs LEFT JOIN tuned USING (run_id),
         (VALUES ('m1_vs_m2'), ('effect_of_m'), ('performance_profile')) examples (example)
    WHERE p IS NULL AND CASE example
        WHEN 'performance_profile' THEN method IN ('model', 'two_stage')
        ELSE origin = 'workspace' AND method = 'model' AND model IN ('M1', 'M2') END
),
conditions AS MATERIALIZED (
    SELECT example, run_id, setting, value
    FROM run_settings JOIN candidates USING (run_id)
    -- M and stop count for every model, so that one on which they have no effect has its rivals.
    WHERE (has_effect OR split_part(setting, '.', 1) IN ('big_m', 'stop'))
      AND setting NOT IN ('solver', 'start')
      AND (setting <> 'seed' OR example = 'performance_profile')
      AND setting NOT LIKE 'model.params.%'  -- they are part of the entrant
      AND split_part(setting, '.', 1) <> CASE WHEN example = 'effect_of_m' THEN 'big_m'
                                              WHEN method = 'model' THEN 'model' ELSE 'step2' END
    UNION ALL
    SELECT example, run_id, 'hardware', hardware FROM candidates
),
described AS (
    SELECT example, run_id, list(setting || '=' || value ORDER BY setting) AS every,
           list(setting || '=' || value ORDER BY setting) FILTER (setting NOT LIKE 'solver.%')
               AS but_solver
    FROM conditions GROUP BY example, run_id
),
judged AS MATERIALIZED (
    SELECT candidates.*,
           dense_rank() OVER (PARTITION BY example ORDER BY fingerprint, origin, every) AS contest,
           CASE WHEN flaw IS NOT NULL THEN flaw
                WHEN count(DISTINCT entrant) FILTER (flaw IS NULL)
                     OVER (PARTITION BY example, fingerprint, origin, every) > 1 THEN NULL
                WHEN count(DISTINCT entrant) FILTER (flaw IS NULL)
                     OVER (PARTITION BY example, fingerprint, origin, but_solver) > 1
                    THEN 'the runs to compare with had another solver or other solver parameters'
                ELSE 'there is no run with the same settings to compare with' END AS left_out
    FROM candidates JOIN described USING (example, run_id)
),
-- Whatever is not the same in all contests on a graph, and has no column in the example.
telling AS (
    SELECT example, contest, string_agg(setting || '=' || value, ' ' ORDER BY setting) AS apart
    FROM (
        SELECT * FROM (
            SELECT DISTINCT example, fingerprint, method, bounds, contest, setting, value
            FROM judged JOIN conditions USING (example, run_id) WHERE left_out IS NULL
        )
        QUALIFY count(*) OVER (PARTITION BY example, fingerprint, method, setting, value)
                < count(DISTINCT contest) OVER (PARTITION BY example, fingerprint, method)
    )
    WHERE (bounds = 'best' OR setting NOT LIKE 'bounds.published%')
      AND (example = 'performance_profile'
           OR setting NOT IN ('model', 'formulation', 'big_m', 'bounds', 'time_limit'))
    GROUP BY example, contest
)
SELECT * EXCLUDE (unfit, flaw, earned_lb) FROM judged LEFT JOIN telling USING (example, contest);
