-- The open instances, nearest to closing first.
SELECT instance, n, lb, ub, gap, own_lb, own_ub
FROM leaderboard
WHERE NOT closed
ORDER BY gap NULLS LAST, n, instance;
