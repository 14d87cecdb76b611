"""Results for people to read: the leaderboard, the paper's tables and the HTML page."""
