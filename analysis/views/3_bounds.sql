-- The claims up to a moment, four times over: all of them ('all'), the facts alone ('own'), those
-- that have a certificate ('certified'), and those whose certificate has passed ('verified').
CREATE MACRO internal.scoped_until(moment) AS TABLE
SELECT scope, claims.*
FROM internal.claims_until(moment) claims,
     (VALUES ('all'), ('own'), ('certified'), ('verified')) scopes (scope)
WHERE CASE scope
    WHEN 'own' THEN evidence <> 'literature'
    WHEN 'certified' THEN evidence = 'certificate'
    WHEN 'verified' THEN verified
    ELSE true END;

-- A checked coloring always stands. Any other claim falls when an opposite claim overlaps it.
-- An imported coloring contradicts in every scope, but is not eqexp's own.
CREATE MACRO internal.standing_until(moment) AS TABLE
SELECT claim.* FROM internal.scoped_until(moment) claim
ANTI JOIN (
    SELECT claim.scope, claim.fingerprint, claim.turn
    FROM internal.scoped_until(moment) claim
    JOIN internal.scoped_until(moment) other USING (scope, fingerprint)
    WHERE claim.disputed AND other.disputed
      AND other.kind <> claim.kind AND other.p_from <= claim.p_to AND claim.p_from <= other.p_to
      AND (claim.kind = 'refuted' OR claim.evidence <> 'certificate')
) fallen USING (scope, fingerprint, turn)
WHERE own OR scope = 'all';

-- The lower bound passes p once all of 1…p are refuted. Ranges beyond a hole count for nothing:
-- equitable colorability is not monotone.
CREATE MACRO internal.passed_until(moment) AS TABLE
SELECT scope, fingerprint, p, max(turn) OVER upward AS turn
FROM (
    SELECT scope, fingerprint, p, min(turn) AS turn
    FROM (SELECT scope, fingerprint, turn, unnest(generate_series(p_from, p_to)) AS p
          FROM internal.standing_until(moment) WHERE kind = 'refuted')
    GROUP BY ALL
)
WINDOW upward AS (PARTITION BY scope, fingerprint ORDER BY p)
QUALIFY row_number() OVER upward = p;

-- Each improvement of a graph's bounds up to a moment, in each scope.
CREATE MACRO improvements_until(moment) AS TABLE
SELECT scope, fingerprint, turn, CASE kind WHEN 'refuted' THEN 'lb' ELSE 'ub' END AS side,
       coalesce(lb, p_to) AS value,
       CASE WHEN run_id IS NOT NULL THEN "at" ELSE "date"::TIMESTAMPTZ END AS found_at,
       source, run_id, evidence, technique,
       CASE WHEN run_id IS NULL THEN year ELSE year("at") END::INTEGER AS year
FROM internal.standing_until(moment)
LEFT JOIN (
    SELECT scope, fingerprint, turn, max(p)::INTEGER + 1 AS lb
    FROM internal.passed_until(moment) GROUP BY ALL
) raised USING (scope, fingerprint, turn)
QUALIFY CASE kind WHEN 'refuted' THEN lb IS NOT NULL ELSE coalesce(p_to < min(p_to) OVER (
    PARTITION BY scope, fingerprint, kind
    ORDER BY turn ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
), true) END;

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
