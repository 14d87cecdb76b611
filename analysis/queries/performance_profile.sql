-- The data of a Dolan–Moré performance profile. A contest is one graph
-- under one set of settings, entered by two models or more, each with its latest run. `seconds` is
-- when a model first had its `bound`. `ratio` is that time over the time of the first model to prove
-- the contest's best bound, and NULL if it proved less or failed. Under a work limit, `work` takes the place of
-- the time. Draw curves on one axis only from contests of one `lineup` and `origin`.
WITH entries AS (
    SELECT *, CASE WHEN failed THEN NULL WHEN method = 'model' THEN lb_star ELSE lb END AS bound,
           if(failed, wall_seconds, greatest(
               coalesce(if(method = 'model', seconds_to_lb_star, seconds_to_lb), wall_seconds), 0.01
           )) AS seconds,
           CASE WHEN failed THEN work_limit WHEN work_limit IS NOT NULL THEN greatest(
               coalesce(if(method = 'model', work_to_lb_star, work_to_lb), "work"), 0.01
           ) END AS work_to_bound,
           coalesce(work_to_bound, seconds) AS cost
    FROM matched_runs
    WHERE example = 'performance_profile' AND left_out IS NULL
    QUALIFY row_number() OVER (PARTITION BY contest, entrant ORDER BY started_at DESC) = 1
),
ranked AS (SELECT *, bound = max(bound) OVER (PARTITION BY contest) AS won FROM entries)
SELECT contest, instance, entrant AS model, bound, seconds,
       CASE WHEN won THEN cost / min(cost) FILTER (won) OVER (PARTITION BY contest) END AS ratio,
       fingerprint, solver, apart AS other_settings,
       array_to_string(list_sort(list(entrant) OVER (PARTITION BY contest)), ', ') AS lineup,
       work_to_bound AS "work", origin
FROM ranked
ORDER BY contest, entrant;
