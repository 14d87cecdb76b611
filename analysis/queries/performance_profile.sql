-- The data of a Dolan–Moré performance profile, as `eqexp report` draws it. A contest is one graph
-- under one set of settings, entered by two models or more. `ratio` is a model's time over that of
-- the fastest model to prove the contest's best bound, and NULL if it proved less.
WITH entries AS (
    SELECT any_value(instance) AS instance, fingerprint,
           dense_rank() OVER (
               ORDER BY fingerprint, method, formulation, big_m, bounds, stop, time_limit, threads,
                        config->'solver', origin
           ) AS contest,
           if(method = 'model', model, 'two-stage ' || step2) AS entrant,
           max(if(method = 'model', lb_star, lb)) AS bound,
           arg_max(greatest(coalesce(build_seconds + solve_seconds, wall_seconds), 0.001),
                   (coalesce(if(method = 'model', lb_star, lb), 0), started_at)) AS seconds
    FROM all_runs
    WHERE method IN ('model', 'two_stage') AND p IS NULL AND solver IS NOT NULL
      AND status IN ('finished', 'time_limit') AND NOT retracted AND NOT lb_star_assumed
    GROUP BY fingerprint, method, formulation, big_m, bounds, stop, time_limit, threads,
             config->'solver', origin, entrant
),
ranked AS (
    SELECT *, bound = max(bound) OVER (PARTITION BY contest) AS won
    FROM entries
    QUALIFY count(*) OVER (PARTITION BY contest) > 1
)
SELECT contest, instance, entrant AS model, bound, seconds,
       CASE WHEN won THEN seconds / min(seconds) FILTER (won) OVER (PARTITION BY contest) END AS ratio,
       fingerprint
FROM ranked
ORDER BY contest, model;
