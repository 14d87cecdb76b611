-- The runs that `eqexp paper` shows: for each cell of each table the latest, never the best.
CREATE VIEW internal.paper_runs AS
WITH candidates AS (
    SELECT *,
           CASE WHEN (cuts IS NOT NULL OR stop = 'lp')
                     AND (experiment = 'big_m' OR method = 'two_stage') THEN NULL
                WHEN experiment = 'big_m' AND method = 'model' THEN 'big_m'
                WHEN bounds <> 'paper' OR big_m <> 'lemma2' OR factor > 1 OR p IS NOT NULL THEN NULL
                WHEN method = 'two_stage' AND step2 IN ('M2', 'M2P') THEN 'table2'
                WHEN method = 'model' AND model IN ('M1', 'M2') THEN 'table1'
           END AS paper_table,
           CASE paper_table
               WHEN 'table1' THEN model || if(formulation = 'tight', ' tight', '')
                   || if(stop = 'lp', ' LP', '') || coalesce(' + ' || cuts, '')
               WHEN 'table2' THEN step2
               ELSE model || ' M=' || if(big_m = 'constant', coalesce(big_m_asked::TEXT, big_m), big_m)
                    || if(big_m = 'lemma2' AND factor > 1, '*' || factor, '')
           END AS variant
    FROM all_runs JOIN (
        SELECT run_id, settings.big_m_value AS big_m_asked,
               TRY_CAST(all_settings->>'big_m_factor' AS DOUBLE) AS factor
        FROM internal.records
    ) USING (run_id)
    WHERE status <> 'running' AND NOT retracted AND standing = 'ok' AND "start" = 'scratch'
      AND NOT lb_star_assumed AND NOT beta0_assumed
      AND (experiment = 'big_m'
           OR fingerprint IN (SELECT fingerprint FROM internal.catalog WHERE suite = 'paper'))
)
SELECT * FROM candidates
WHERE paper_table IS NOT NULL
QUALIFY row_number() OVER (
    PARTITION BY origin, paper_table, fingerprint, variant
    ORDER BY experiment IS DISTINCT FROM paper_table, failed OR status = 'interrupted',
             started_at DESC
) = 1;

-- The paper's figures, one row per instance and model, in the paper's order.
CREATE VIEW internal.paper_figures AS
WITH figures AS (
    SELECT 'table1' AS paper_table, rowid AS place, instance, lb AS start_lb, 'M1' AS variant,
           m1_beta0 AS beta0, m1_how AS how, m1_lb_star AS bound, m1_seconds AS seconds
    FROM paper_table1
    UNION ALL
    SELECT 'table1', rowid, instance, lb, 'M2', m2_beta0, m2_how, m2_lb_star, m2_seconds
    FROM paper_table1
    UNION ALL
    SELECT 'table2', t2.rowid, instance, t1.lb, variant, NULL, NULL, t2.lb,
           if(variant = 'M2', m2_mean_seconds, m2p_mean_seconds)
    FROM paper_table2 t2 JOIN paper_table1 t1 USING (instance), (VALUES ('M2'), ('M2P')) v (variant)
)
SELECT figures.*, fingerprint FROM figures JOIN internal.catalog USING (instance);

-- Runs beside the paper's figures. `bound` is LB*, or in Table 2 the final lower bound; `seconds`
-- is the solver's time, in Table 2 the mean over the values of p that step 2 decided.
CREATE MACRO internal.paper_comparison(wanted, wanted_origin) AS TABLE
WITH ours AS (
    SELECT * FROM internal.paper_runs WHERE paper_table = wanted AND origin = wanted_origin
),
theirs AS (
    SELECT * FROM internal.paper_figures WHERE paper_table = if(wanted = 'big_m', 'table1', wanted)
),
tests AS (
    SELECT run_id, avg(solve_seconds) AS mean_seconds FROM all_steps
    WHERE p IS NOT NULL AND status IN ('optimal', 'feasible', 'infeasible') GROUP BY run_id
)
SELECT coalesce(t.instance, o.instance) AS instance, coalesce(o.variant, t.variant) AS variant,
       if(wanted = 'big_m', o.k0, t.start_lb) AS start_lb, o.big_m_value,
       o.beta0, o.beta0_how, t.beta0 AS paper_beta0, t.how AS paper_how,
       if(wanted = 'table2', o.lb, o.lb_star) AS bound, t.bound AS paper_bound,
       CASE WHEN o.failed OR o.status = 'interrupted' THEN NULL
            WHEN wanted = 'table2' THEN mean_seconds
            ELSE coalesce(o.solve_seconds, o.wall_seconds) END AS seconds,
       t.seconds AS paper_seconds,
       CASE WHEN o.run_id IS NOT NULL THEN
           coalesce(if(wanted = 'table2', o.lb, o.lb_star), 0) < coalesce(t.bound, 0) END AS short,
       CASE WHEN o.failed THEN 'failed' ELSE o.status END AS status,
       o.solver, o.solver_version, o.formulation, o.bounds, o.stop, o.time_limit,
       o.solve_time_limit, o.threads, o.hardware, o.run_id
FROM ours o
LEFT JOIN tests USING (run_id)
FULL JOIN theirs t
    ON t.fingerprint = o.fingerprint AND t.variant = if(wanted = 'table2', o.step2, o.model)
WHERE o.run_id IS NOT NULL OR wanted <> 'big_m'
ORDER BY t.place, 1, t.variant, o.model, o.big_m_value, 2;
