-- The effect of M: LB* and time for each constant, among runs that differ in nothing else but the
-- seed. `lost` is how far LB* falls behind that of the best constant.
SELECT any_value(instance) AS instance, model, formulation, bounds, time_limit, big_m, big_m_value,
       avg(beta0) AS beta0, avg(lb_star) AS lb_star,
       max(avg(runs.lb_star)) OVER alike - avg(runs.lb_star) AS lost,
       avg(wall_seconds) AS seconds
FROM runs
WHERE method = 'model' AND model IN ('M1', 'M2') AND p IS NULL
  AND status IN ('finished', 'time_limit') AND NOT retracted AND NOT lb_star_assumed
GROUP BY fingerprint, model, formulation, bounds, time_limit, stop, threads, config->'solver',
         big_m, big_m_value
WINDOW alike AS (
    PARTITION BY fingerprint, model, formulation, bounds, time_limit, stop, threads, config->'solver'
)
QUALIFY count(*) OVER alike > 1
ORDER BY instance, model, formulation, bounds, time_limit, big_m_value, big_m;
