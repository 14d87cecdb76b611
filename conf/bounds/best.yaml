# Start from the leaderboard's bounds.
name: best
lb: null
ub: null
