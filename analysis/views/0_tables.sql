-- What eqexp loads. The numbered files here run in order; query their views, which are stable,
-- and not the schema `internal`, which may change. A graph is known by its fingerprint throughout.
-- The database file must open in DuckDB 1.0 and later. Old versions lack the stored form of if(),
-- 1.0 cannot read a list column that is empty throughout, and 1.4.1 loses a WITH inside a macro.
CREATE SCHEMA internal;

CREATE TABLE internal.catalog (instance TEXT, n INTEGER, m INTEGER, suite TEXT, fingerprint TEXT);
CREATE TABLE internal.published_bounds (
    instance TEXT, side TEXT, value INTEGER, source TEXT, basis TEXT
);
CREATE TABLE internal.sources (source TEXT, year INTEGER, reference TEXT);
-- The bounds that users have entered and not withdrawn. `date` is NULL if only the year is known.
CREATE TABLE internal.entered_bounds (
    id TEXT, instance TEXT, n INTEGER, m INTEGER, fingerprint TEXT,
    side TEXT, value INTEGER, source TEXT, basis TEXT, year INTEGER, "date" DATE
);
CREATE TABLE internal.suites (suite TEXT, instance TEXT, n INTEGER, m INTEGER, fingerprint TEXT);

CREATE TABLE paper_table1 (
    instance TEXT, n_printed INTEGER, m_printed INTEGER, lb INTEGER, ub INTEGER,
    m1_beta0 INTEGER, m1_lb_star INTEGER, m1_seconds DOUBLE, m1_how TEXT,
    m2_beta0 INTEGER, m2_lb_star INTEGER, m2_seconds DOUBLE, m2_how TEXT
);
CREATE TABLE paper_table2 (
    instance TEXT, lb INTEGER, old_lb INTEGER,
    m2_lb_star INTEGER, m2_mean_seconds DOUBLE, m2p_lb_star INTEGER, m2p_mean_seconds DOUBLE
);

CREATE TABLE retractions (run_id TEXT, retracted_at TIMESTAMPTZ, reason TEXT);

-- One row per record file, without its colorings and certificates. `stamp` tells when the file has
-- changed. A file that cannot be read has a `problem` and no run.
CREATE TABLE internal.files (
    file TEXT, stamp TEXT, problem TEXT,
    origin TEXT,  -- workspace or published
    run_id TEXT, name TEXT, mlflow_run_id TEXT, experiment TEXT, status TEXT, error TEXT,
    started_at TIMESTAMPTZ, ended_at TIMESTAMPTZ, wall_seconds DOUBLE,
    instance TEXT, fingerprint TEXT, n INTEGER, m INTEGER, lb INTEGER, ub INTEGER,
    solver TEXT, solver_version TEXT, solver_params JSON,
    code_version TEXT, hardware TEXT, config JSON, all_settings JSON,
    sweep_id TEXT, source TEXT, plugins JSON, declined JSON,
    standing TEXT, doubt TEXT,  -- as far as the record and the verdicts on it tell
    verified_lb INTEGER, failed BOOLEAN,
    parameter_set TEXT,
    without_effect TEXT[],  -- the settings that cannot affect the run, by settings/schema.py
    trajectory JSON,  -- a list of [seconds, work, lb, ub]
    -- Lists of [seconds, work, value].
    lb_star_changes JSON, decided_changes JSON, dual_bound_changes JSON,
    speed STRUCT(
        seconds_to_lb DOUBLE, seconds_to_ub DOUBLE, seconds_to_lb_star DOUBLE, gap_integral DOUBLE,
        work_to_lb DOUBLE, work_to_ub DOUBLE, work_to_lb_star DOUBLE, work_gap_integral DOUBLE
    ),
    settings STRUCT(
        method TEXT, model TEXT, step2 TEXT, formulation TEXT, big_m TEXT, big_m_value INTEGER,
        stop TEXT, p INTEGER, techniques TEXT[], bounds TEXT, time_limit DOUBLE,
        solve_time_limit DOUBLE, threads INTEGER, seed BIGINT, renumber BIGINT,
        published_lb INTEGER, published_ub INTEGER, work_limit DOUBLE, "start" TEXT
    ),
    summary STRUCT(
        k INTEGER, k0 INTEGER, big_m INTEGER, beta0 INTEGER, beta0_how TEXT, lb_star INTEGER,
        lb_star_assumed BOOLEAN, "work" DOUBLE, out_of_work BOOLEAN, "repeatable" BOOLEAN,
        why_not_repeatable TEXT, built_on TEXT, left_out JSON, lp_bound DOUBLE
    ),
    steps STRUCT(
        index INTEGER, model TEXT, status TEXT, p INTEGER, k INTEGER, k0 INTEGER, big_m INTEGER,
        solver TEXT, solver_version TEXT, solver_params JSON,
        variables BIGINT, "rows" BIGINT, nonzeros BIGINT, nodes BIGINT,
        build_seconds DOUBLE, solve_seconds DOUBLE, beta0 INTEGER, beta0_how TEXT, lb_star INTEGER,
        root_bound DOUBLE, final_gap DOUBLE, progress JSON,
        lp_bound DOUBLE, lp_before_cuts DOUBLE, cut_rounds INTEGER, cut_rows BIGINT,
        cut_seconds DOUBLE
    )[],
    facts STRUCT(
        kind TEXT, p_from INTEGER, p_to INTEGER, evidence TEXT, technique TEXT,
        found_at TIMESTAMPTZ, seconds DOUBLE, standing TEXT, verified BOOLEAN, "work" DOUBLE,
        from_run TEXT
    )[]
);

-- `parameters` is a JSON list of [setting, value, has_effect].
CREATE TABLE internal.parameter_sets (parameter_set TEXT, parameters TEXT);

CREATE TABLE internal.verdict_files (fingerprint TEXT, stamp TEXT);

-- derive.sql fills these whenever the above change, so that queries need not go through every fact.
CREATE TABLE internal.first_claims (
    fingerprint TEXT, kind TEXT, p_from INTEGER, p_to INTEGER, evidence TEXT, own BOOLEAN,
    verified BOOLEAN,
    "at" TIMESTAMPTZ, source TEXT, run_id TEXT, technique TEXT, year INTEGER, "date" DATE,
    turn BIGINT,  -- its place in its graph's history
    disputed BOOLEAN  -- an opposite claim overlaps it
);
CREATE TABLE internal.waiting (fingerprint TEXT, found_at TIMESTAMPTZ);
CREATE TABLE internal.bounds (fingerprint TEXT, lb INTEGER, ub INTEGER);
-- The longest ranges of p that a run's certificates refute, with those of its certifications.
CREATE TABLE internal.certified (run_id TEXT, p_from INTEGER, p_to INTEGER);
CREATE TABLE internal.certified_runs (run_id TEXT, certified_lb INTEGER, uncertified INTEGER);

-- Digests of what the database was built from.
CREATE TABLE internal.state (definition TEXT, contents TEXT);
