-- Runs after each change of the records.

-- Many runs find the same thing. The first to find it speaks for all. A source without a year is
-- credited after the dated ones, but before the runs, which came after it was bundled.
DELETE FROM internal.first_claims;
INSERT INTO internal.first_claims
SELECT fingerprint, kind, p_from, p_to, evidence, own,
       unnest(min({
           'at': coalesce(found_at, (year || '-01-01 00:00:00+00')::TIMESTAMPTZ, undated),
           'source': source, 'run_id': run_id, 'technique': technique,
           'year': year
       }))
FROM internal.claims,
     (SELECT (max(year) || '-01-01 00:00:01+00')::TIMESTAMPTZ AS undated FROM internal.sources)
GROUP BY fingerprint, kind, p_from, p_to, evidence, own;

DELETE FROM internal.waiting;
INSERT INTO internal.waiting SELECT fingerprint, found_at FROM unchecked_facts;

DELETE FROM internal.board;
INSERT INTO internal.board SELECT * FROM leaderboard_as_of('infinity');

DELETE FROM internal.bounds;
INSERT INTO internal.bounds SELECT fingerprint, lb, ub FROM leaderboard;
