-- The data of a Dolan–Moré performance profile, as `eqexp report` draws it. A contest is one graph
-- under one set of settings, entered by two models or more, each with its latest run. `ratio` is a
-- model's time over that of the fastest model to prove the contest's best bound, and NULL if it
-- proved less. Draw curves on one axis only from contests of one `lineup`.
WITH entries AS (
    SELECT *, if(method = 'model', lb_star, lb) AS bound,
           greatest(coalesce(build_seconds + solve_seconds, wall_seconds), 0.001) AS seconds
    FROM matched_runs
    WHERE example = 'performance_profile' AND left_out IS NULL
    QUALIFY row_number() OVER (PARTITION BY contest, entrant ORDER BY started_at DESC) = 1
),
ranked AS (SELECT *, bound = max(bound) OVER (PARTITION BY contest) AS won FROM entries)
SELECT contest, instance, entrant AS model, bound, seconds,
       CASE WHEN won THEN seconds / min(seconds) FILTER (won) OVER (PARTITION BY contest) END AS ratio,
       fingerprint, solver, apart AS other_settings,
       array_to_string(list_sort(list(entrant) OVER (PARTITION BY contest)), ', ') AS lineup
FROM ranked
ORDER BY contest, entrant;
