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

-- A certification lends its certificates to the runs that it names on its own graph.
DELETE FROM internal.certified;
INSERT INTO internal.certified
WITH lent AS (
    SELECT run_id AS holder, run_id FROM internal.records
    UNION
    SELECT holder, run_id
    FROM (SELECT run_id AS holder, fingerprint,
                 unnest(json_extract_string(all_settings, '$.certifies[*]')) AS run_id
          FROM internal.records WHERE settings.method = 'certify' AND NOT retracted)
    JOIN internal.records USING (run_id, fingerprint)
),
ranges AS (
    SELECT DISTINCT lent.run_id, p_from, p_to FROM all_facts JOIN lent ON holder = all_facts.run_id
    WHERE kind = 'refuted' AND evidence = 'certificate'
      AND standing IN ('produced', 'shipped', 'checked')
),
marked AS (
    SELECT *, p_from > 1 + max(p_to) OVER (
        PARTITION BY run_id ORDER BY p_from, p_to ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    ) AS after_a_hole
    FROM ranges
)
SELECT run_id, min(p_from), max(p_to)
FROM (SELECT *, count(*) FILTER (after_a_hole) OVER (PARTITION BY run_id ORDER BY p_from, p_to)
                AS holes
      FROM marked)
GROUP BY run_id, holes;

DELETE FROM internal.certified_runs;
INSERT INTO internal.certified_runs
SELECT run_id, certified_lb, uncertified
FROM (SELECT run_id, count(*) FILTER (kind = 'refuted' AND NOT certified) AS uncertified
      FROM all_facts GROUP BY run_id)
LEFT JOIN (SELECT run_id, p_to + 1 AS certified_lb FROM internal.certified WHERE p_from = 1)
    USING (run_id);

DELETE FROM internal.waiting;
INSERT INTO internal.waiting SELECT fingerprint, found_at FROM unchecked_facts;

DELETE FROM internal.board;
INSERT INTO internal.board SELECT * FROM leaderboard_as_of('infinity');

DELETE FROM internal.bounds;
INSERT INTO internal.bounds SELECT fingerprint, lb, ub FROM leaderboard;
