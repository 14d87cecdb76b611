CREATE VIEW literature AS
SELECT instance, side, value, source, basis, reference, fingerprint
FROM internal.published_bounds
JOIN internal.catalog USING (instance)
LEFT JOIN internal.sources USING (source);

-- Facts and published bounds in one form. A published lower bound refutes every p below it, a
-- published upper bound is a colored p, and both come before any run.
CREATE VIEW internal.claims AS
SELECT fingerprint, kind, p_from, p_to, evidence, technique, found_at, run_id,
       'run ' || run_id AS source
FROM facts
UNION ALL BY NAME
SELECT fingerprint, 'refuted' AS kind, 1 AS p_from, value - 1 AS p_to, 'literature' AS evidence,
       source
FROM literature WHERE side = 'lower' AND value > 1
UNION ALL BY NAME
SELECT fingerprint, 'colored' AS kind, value AS p_from, value AS p_to, 'literature' AS evidence,
       source
FROM literature WHERE side = 'upper';

-- Many runs find the same thing. The first to find it speaks for all.
CREATE VIEW internal.first_claims AS
SELECT fingerprint, kind, p_from, p_to, evidence,
       unnest(min({'at': coalesce(found_at, '-infinity'), source: source, run_id: run_id,
                   technique: technique}))
FROM internal.claims
GROUP BY fingerprint, kind, p_from, p_to, evidence;

-- A colored p inside a refuted range: one of the two claims is false.
CREATE VIEW conflicts AS
SELECT instance, c.p_to AS p, c.source AS colored_by, r.source AS refuted_by,
       r.p_from, r.p_to, r.evidence, c.run_id AS colored_run_id, r.run_id AS refuted_run_id,
       fingerprint
FROM (
    SELECT * FROM internal.first_claims WHERE kind = 'colored'
    QUALIFY row_number() OVER (PARTITION BY fingerprint, p_to ORDER BY run_id IS NULL, "at") = 1
) c
JOIN internal.claims r USING (fingerprint)
JOIN instances USING (fingerprint)
WHERE r.kind = 'refuted' AND c.p_to BETWEEN r.p_from AND r.p_to;
