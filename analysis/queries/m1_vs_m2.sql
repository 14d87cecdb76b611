-- M1 against M2: the mean LB* and time of each, among runs that differ in nothing else but the seed.
SELECT any_value(instance) AS instance, formulation, big_m, bounds, time_limit,
       avg(lb_star) FILTER (model = 'M1') AS m1_lb_star,
       avg(lb_star) FILTER (model = 'M2') AS m2_lb_star,
       avg(wall_seconds) FILTER (model = 'M1') AS m1_seconds,
       avg(wall_seconds) FILTER (model = 'M2') AS m2_seconds,
       CASE sign(coalesce(m2_lb_star, 0) - coalesce(m1_lb_star, 0))
           WHEN 1 THEN 'M2' WHEN -1 THEN 'M1' ELSE 'tie' END AS stronger
FROM runs
WHERE method = 'model' AND model IN ('M1', 'M2') AND p IS NULL
  AND status IN ('finished', 'time_limit') AND NOT retracted AND NOT lb_star_assumed
GROUP BY fingerprint, formulation, big_m, big_m_value, bounds, time_limit, stop, threads,
         config->'solver'
HAVING count(DISTINCT model) = 2
ORDER BY ALL;
