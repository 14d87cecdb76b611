-- Runs after each change of the records.

-- Many runs find the same thing. The first to find it speaks for all. A source without a year is
-- credited after the dated ones, but before the runs, which came after it was bundled.
DELETE FROM internal.first_claims;
INSERT INTO internal.first_claims
WITH first AS MATERIALIZED (
    SELECT fingerprint, kind, p_from, p_to, evidence, own, verified, unnest(min({
        'at': coalesce(found_at, "date"::TIMESTAMPTZ, (year || '-01-01 00:00:00+00')::TIMESTAMPTZ,
                       undated),
        'source': source, 'run_id': run_id, 'technique': technique, 'year': year, 'date': "date"
    }))
    FROM internal.claims,
         (SELECT (max(year) || '-01-01 00:00:01+00')::TIMESTAMPTZ AS undated FROM internal.sources)
    GROUP BY fingerprint, kind, p_from, p_to, evidence, own, verified
)
SELECT *,
       row_number() OVER (
           PARTITION BY fingerprint
           ORDER BY "at", kind DESC, CASE kind WHEN 'refuted' THEN -p_to ELSE p_to END, source, p_from
       ) AS turn,
       EXISTS (
           SELECT 1 FROM first other
           WHERE other.fingerprint = claim.fingerprint AND other.kind <> claim.kind
             AND other.p_from <= claim.p_to AND claim.p_from <= other.p_to
       ) AS disputed
FROM first claim;

DELETE FROM internal.waiting;
INSERT INTO internal.waiting SELECT fingerprint, found_at FROM unchecked_facts;

DELETE FROM internal.board;
INSERT INTO internal.board SELECT * FROM leaderboard_as_of('infinity');

DELETE FROM internal.bounds;
INSERT INTO internal.bounds SELECT fingerprint, lb, ub FROM leaderboard;
