-- Each improvement of a graph's bounds up to a moment, three times over: from everything ('all'),
-- from eqexp's own facts ('own'), and from those of them that have a certificate ('certified').
-- An imported coloring improves only the first, but contradicts in all three.
CREATE MACRO improvements_until(moment) AS TABLE
WITH scoped AS MATERIALIZED (
    SELECT scope, claims.*
    FROM internal.claims_until(moment) claims,
         (VALUES ('all'), ('own'), ('certified')) scopes (scope)
    WHERE CASE scope
        WHEN 'own' THEN evidence <> 'literature'
        WHEN 'certified' THEN evidence = 'certificate'
        ELSE true END
),
-- A checked coloring always stands. Any other claim falls when an opposite claim overlaps it.
standing AS MATERIALIZED (
    SELECT *, row_number() OVER (
        PARTITION BY scope, fingerprint
        ORDER BY "at", kind DESC, CASE kind WHEN 'refuted' THEN -p_to ELSE p_to END, source, p_from
    ) AS turn
    FROM scoped claim
    WHERE (own OR scope = 'all') AND ((kind = 'colored' AND evidence = 'certificate') OR NOT EXISTS (
        SELECT 1 FROM scoped other
        WHERE other.scope = claim.scope AND other.fingerprint = claim.fingerprint
          AND other.kind <> claim.kind AND other.p_from <= claim.p_to AND claim.p_from <= other.p_to
    ))
),
refuted_p AS (
    SELECT scope, fingerprint, p, min(turn) AS turn
    FROM (SELECT *, unnest(generate_series(p_from, p_to)) AS p FROM standing WHERE kind = 'refuted')
    GROUP BY ALL
),
-- The lower bound passes p once all of 1…p are refuted. Ranges beyond a hole count for nothing:
-- equitable colorability is not monotone.
passed AS (
    SELECT scope, fingerprint, p, max(turn) OVER upward AS turn
    FROM refuted_p
    WINDOW upward AS (PARTITION BY scope, fingerprint ORDER BY p)
    QUALIFY row_number() OVER upward = p
),
improved AS (
    SELECT scope, fingerprint, turn, 'lb' AS side, max(p)::INTEGER + 1 AS value
    FROM passed GROUP BY ALL
    UNION ALL
    SELECT scope, fingerprint, turn, 'ub', p_to
    FROM standing WHERE kind = 'colored'
    QUALIFY turn = arg_min(turn, (p_to, turn)) OVER (PARTITION BY scope, fingerprint ORDER BY turn)
)
SELECT scope, fingerprint, turn, side, value, if(run_id IS NULL, NULL, "at") AS found_at,
       source, run_id, evidence, technique,
       if(run_id IS NULL, year, year("at"))::INTEGER AS year
FROM improved JOIN standing USING (scope, fingerprint, turn);

CREATE VIEW internal.history AS
SELECT instance, found_at, side, value,
       coalesce(max(value) FILTER (side = 'lb') OVER so_far, 1) AS lb,
       min(value) FILTER (side = 'ub') OVER so_far AS ub,
       source, run_id, evidence, technique, fingerprint, year, scope, turn
FROM improvements_until('infinity') JOIN instances USING (fingerprint)
WINDOW so_far AS (PARTITION BY scope, fingerprint ORDER BY turn);

CREATE VIEW bound_history AS
SELECT * EXCLUDE (scope, turn) FROM internal.history WHERE scope = 'all'
ORDER BY instance, fingerprint, turn;

CREATE VIEW own_bound_history AS
SELECT * EXCLUDE (scope, turn) FROM internal.history WHERE scope = 'own'
ORDER BY instance, fingerprint, turn;
