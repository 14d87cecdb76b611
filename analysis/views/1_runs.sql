-- One record per run: a published run may be in the workspace too. A stray copy hides neither.
CREATE VIEW internal.records AS
SELECT *, run_id IN (SELECT run_id FROM retractions) AS retracted
FROM internal.files
WHERE rowid IN (
    SELECT coalesce(min(rowid) FILTER (file = 'workspace/' || run_id || '.json'),
                    min(rowid) FILTER (origin = 'published'), min(rowid))
    FROM internal.files WHERE problem IS NULL GROUP BY run_id
);

-- A run's start bounds, and the facts that it took over, stand while the leaderboard's bounds are
-- at least as good.
CREATE VIEW internal.judged_records AS
WITH taken AS (
    SELECT run_id,
           max(f.p_to + 1) FILTER (f.kind = 'refuted' AND f.p_from <= coalesce(known.lb, 1)) AS lb,
           min(f.p_to) FILTER (f.kind = 'colored') AS ub
    FROM (SELECT run_id, fingerprint, unnest(facts) AS f FROM internal.records
          WHERE summary.built_on IS NOT NULL)
    LEFT JOIN internal.bounds known USING (fingerprint)
    WHERE f.from_run IS NOT NULL GROUP BY run_id
),
compared AS (
    SELECT r.*, coalesce(known.lb, 1) AS known_lb,
           greatest(settings.published_lb, taken.lb)::INTEGER AS start_lb,
           least(settings.published_ub, taken.ub)::INTEGER AS start_ub,
           coalesce(start_lb > known_lb, false) AS lb_fell,
           coalesce(start_ub < coalesce(known.ub, n + 1), false) AS ub_fell
    FROM internal.records r
    LEFT JOIN internal.bounds known USING (fingerprint)
    LEFT JOIN taken USING (run_id)
)
SELECT * REPLACE (
           CASE WHEN standing = 'ok' AND (lb_fell OR ub_fell) THEN 'start_fallen'
                ELSE standing END AS standing,
           coalesce(doubt, CASE
               WHEN lb_fell THEN 'it started from the lower bound ' || start_lb
               WHEN ub_fell THEN 'it started from the upper bound ' || start_ub
           END || ', which does not stand') AS doubt
       ),
       NOT (lb_fell OR ub_fell) AS start_stands,
       CASE WHEN standing <> 'ok' OR lb_fell THEN known_lb END AS credible_lb
FROM compared;

-- Every graph in the catalog, a run, a reference or a suite. One that is not in the catalog goes by
-- the name of its first run.
CREATE VIEW instances AS
WITH tried AS (
    SELECT fingerprint, arg_min(instance, started_at) AS instance, min(n) AS n, min(m) AS m,
           count(DISTINCT run_id) FILTER (origin = 'workspace') AS runs
    FROM internal.files WHERE problem IS NULL GROUP BY fingerprint
),
listed AS (
    SELECT fingerprint, min(instance) AS instance, min(n) AS n, min(m) AS m
    FROM (SELECT fingerprint, instance, n, m FROM internal.entered_bounds
          UNION ALL SELECT fingerprint, instance, n, m FROM internal.suites)
    GROUP BY fingerprint
)
SELECT coalesce(c.instance, t.instance, l.instance) AS instance, coalesce(c.n, t.n, l.n) AS n,
       coalesce(c.m, t.m, l.m) AS m, c.suite, coalesce(t.runs, 0) AS runs, fingerprint
FROM internal.catalog c FULL JOIN tried t USING (fingerprint) FULL JOIN listed l USING (fingerprint);

-- The graphs of each suite: the catalog's, and the workspace's own.
CREATE VIEW suites AS
SELECT s.suite, i.instance, fingerprint FROM internal.suites s JOIN instances i USING (fingerprint);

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
       coalesce(summary.lb_star_assumed OR summary.lb_star > credible_lb, false)
           AS lb_star_assumed,
       lb, ub, wall_seconds,
       list_sum([step.build_seconds FOR step IN steps]) AS build_seconds,
       list_sum([step.solve_seconds FOR step IN steps]) AS solve_seconds,
       code_version, hardware, config, fingerprint, origin,
       sweep_id, source, plugins, declined, all_settings AS settings, standing, doubt, start_stands,
       coalesce(ceil(n / summary.beta0) > least(lb, credible_lb), false) AS beta0_assumed,
       verified_lb,
       len([fact FOR fact IN facts IF fact.evidence = 'certificate' AND NOT fact.verified])
           AS unverified,
       summary."work", settings.work_limit, summary.out_of_work, summary."repeatable",
       summary.why_not_repeatable,
       CASE WHEN settings.method = 'auto'
            THEN nullif(translate(all_settings->>'without', '[]"', ''), '') END AS "without",
       coalesce(settings."start", 'scratch') AS "start",
       coalesce(string_split(nullif(summary.built_on, ''), ','), []::TEXT[]) AS built_on,
       speed.seconds_to_lb, speed.seconds_to_ub, speed.seconds_to_lb_star, speed.gap_integral,
       speed.work_to_lb, speed.work_to_ub, speed.work_to_lb_star, speed.work_gap_integral, failed,
       least(coalesce(certified_lb, 1), coalesce(greatest(lb, summary.lb_star), 1))::INTEGER
           AS certified_lb,
       coalesce(uncertified, 0) AS uncertified,
       CASE WHEN settings.method <> 'auto'
            THEN nullif(translate(all_settings->>'cuts', '[]"', ''), '') END AS cuts,
       summary.lp_bound
FROM internal.judged_records LEFT JOIN internal.certified_runs USING (run_id);

CREATE VIEW runs AS
SELECT * EXCLUDE (origin) FROM all_runs WHERE origin = 'workspace';

-- A run's bounds at each change.
CREATE VIEW all_trajectories AS
SELECT run_id, point[1] AS seconds, point[2] AS "work", point[3]::INTEGER AS lb,
       point[4]::INTEGER AS ub, origin
FROM (SELECT run_id, origin, unnest(from_json(trajectory, '[["DOUBLE"]]')) AS point
      FROM internal.records);

CREATE VIEW trajectories AS
SELECT * EXCLUDE (origin) FROM all_trajectories WHERE origin = 'workspace';

-- Each model that a run handed to a solver.
CREATE VIEW all_steps AS
SELECT run_id, instance, s.index AS step, s.model,
       -- A step that its run did not live to see end shares the run's fate.
       CASE WHEN s.status = 'running' THEN status
            -- Older records call a test of p feasible also when its solution is no p-coloring.
            WHEN s.status = 'feasible' AND s.p IS NOT NULL AND NOT list_contains(
                [fact.p_to FOR fact IN facts IF fact.kind = 'colored'], s.p) THEN 'undecided'
            WHEN s.status = 'infeasible' AND list_contains(
                [fact.p_to FOR fact IN facts IF fact.evidence = 'untrusted'], s.k) THEN 'untrusted'
            ELSE s.status END AS status,
       s.p, s.k, s.k0, s.big_m AS big_m_value, s.solver, s.solver_version, s.solver_params,
       s.variables, s."rows" AS constraints, s.nonzeros, s.nodes, s.build_seconds, s.solve_seconds,
       s.beta0, s.beta0_how, s.lb_star,
       coalesce(s.lb_star > least(lb, credible_lb), false) AS lb_star_assumed,
       retracted, fingerprint, origin, s.root_bound, s.final_gap,
       coalesce(ceil(n / s.beta0) > least(lb, credible_lb), false) AS beta0_assumed,
       s.lp_bound, s.lp_before_cuts, s.cut_rounds, s.cut_rows, s.cut_seconds
FROM (SELECT *, unnest(steps) AS s FROM internal.judged_records);

CREATE VIEW steps AS
SELECT * EXCLUDE (origin) FROM all_steps WHERE origin = 'workspace';

-- Each change of a step's dual bound or incumbent.
CREATE VIEW solver_progress AS
SELECT run_id, instance, s.index AS step, s.model, s.solver,
       entry.seconds, entry.dual_bound, entry.incumbent
FROM (
    SELECT *, unnest(from_json(
        s.progress, '[{"seconds": "DOUBLE", "dual_bound": "DOUBLE", "incumbent": "INTEGER"}]'
    )) AS entry
    FROM (SELECT run_id, instance, unnest(steps) AS s FROM internal.records
          WHERE origin = 'workspace')
);

-- Every fact ever recorded, also those that do not count.
CREATE VIEW all_facts AS
SELECT instance, run_id, f.kind, f.p_from, f.p_to, f.evidence, f.technique, f.found_at, f.seconds,
       origin, fingerprint, retracted, f.standing, source, f.verified, f."work",
       f.from_run,
       CASE f.kind WHEN 'colored' THEN f.standing IN ('produced', 'shipped', 'checked')
            ELSE proved_run IS NOT NULL END AS certified
FROM (SELECT *, unnest(facts) AS f FROM internal.records)
LEFT JOIN internal.certified proved (proved_run, proved_from, proved_to)
    ON proved_run = run_id AND proved_from <= f.p_from AND f.p_to <= proved_to;

-- A fact that was taken over counts only through the run that found it.
CREATE VIEW facts AS
SELECT * EXCLUDE (retracted) FROM all_facts
WHERE NOT retracted AND standing IN ('produced', 'shipped', 'checked', 'trusted')
  AND from_run IS NULL;

CREATE VIEW unchecked_facts AS
SELECT * EXCLUDE (retracted) FROM all_facts
WHERE NOT retracted AND standing = 'unchecked' AND from_run IS NULL;

CREATE VIEW skipped_records AS
SELECT file, problem FROM internal.files WHERE problem IS NOT NULL;
