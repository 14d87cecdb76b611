-- One record per run: a published run may be in the workspace too.
CREATE VIEW internal.records AS
SELECT *, run_id IN (SELECT run_id FROM retractions) AS retracted
FROM internal.files
WHERE rowid IN (
    SELECT coalesce(min(rowid) FILTER (origin = 'workspace'), min(rowid))
    FROM internal.files WHERE problem IS NULL GROUP BY run_id
);

-- Every graph in the catalog or in a run. Any other graph goes by the name of its first run.
CREATE VIEW instances AS
WITH tried AS (
    SELECT fingerprint, arg_min(instance, started_at) AS instance, min(n) AS n, min(m) AS m,
           count(DISTINCT run_id) FILTER (origin = 'workspace') AS runs
    FROM internal.files WHERE problem IS NULL GROUP BY fingerprint
)
SELECT coalesce(c.instance, t.instance) AS instance, coalesce(c.n, t.n) AS n,
       coalesce(c.m, t.m) AS m, c.suite, coalesce(t.runs, 0) AS runs, fingerprint
FROM internal.catalog c FULL JOIN tried t USING (fingerprint);

-- The workspace's runs and those that ship with eqexp.
CREATE VIEW all_runs AS
SELECT run_id, mlflow_run_id, name, experiment, started_at, ended_at, instance, n, m,
       settings.method,
       CASE WHEN settings.method <> 'auto' THEN settings.model END AS model,
       CASE WHEN settings.method = 'two_stage' THEN settings.step2 END AS step2,
       CASE WHEN settings.method = 'auto' THEN array_to_string(settings.techniques, ',') END
           AS techniques,
       settings.formulation, settings.big_m, summary.big_m AS big_m_value, settings.bounds,
       settings.stop, settings.p, summary.k, summary.k0,
       solver, solver_version, solver_params, settings.time_limit, settings.solve_time_limit,
       settings.threads, settings.seed, settings.renumber,
       status, error, retracted, summary.beta0, summary.beta0_how, summary.lb_star,
       coalesce(summary.lb_star_assumed, false) AS lb_star_assumed, lb, ub, wall_seconds,
       list_sum([step.build_seconds FOR step IN steps]) AS build_seconds,
       list_sum([step.solve_seconds FOR step IN steps]) AS solve_seconds,
       code_version, hardware, config, fingerprint, origin
FROM internal.records;

CREATE VIEW runs AS
SELECT * EXCLUDE (origin) FROM all_runs WHERE origin = 'workspace';

-- Each model that a run handed to a solver.
CREATE VIEW all_steps AS
SELECT run_id, instance, s.index AS step, s.model,
       -- A step that its run did not live to see end shares the run's fate.
       CASE s.status WHEN 'running' THEN status ELSE s.status END AS status,
       s.p, s.k, s.k0, s.big_m AS big_m_value, s.solver, s.solver_version, s.solver_params,
       s.variables, s."rows" AS constraints, s.nonzeros, s.nodes, s.build_seconds, s.solve_seconds,
       s.beta0, s.beta0_how, s.lb_star, coalesce(s.lb_star > lb, false) AS lb_star_assumed,
       retracted, fingerprint, origin
FROM (SELECT *, unnest(steps) AS s FROM internal.records);

CREATE VIEW steps AS
SELECT * EXCLUDE (origin) FROM all_steps WHERE origin = 'workspace';

-- Every fact ever recorded, those of retracted runs too.
CREATE VIEW all_facts AS
SELECT instance, run_id, unnest(facts, recursive := true), origin, fingerprint, retracted
FROM internal.records;

CREATE VIEW facts AS
SELECT * EXCLUDE (retracted) FROM all_facts WHERE NOT retracted;

CREATE VIEW skipped_records AS
SELECT file, problem FROM internal.files WHERE problem IS NOT NULL;
