-- The bundled bounds, and those that users have entered, which alone have an `id`.
CREATE VIEW literature AS
SELECT instance, side, value, source, basis, reference, fingerprint, year,
       NULL::DATE AS "date", NULL::TEXT AS id
FROM internal.published_bounds
JOIN internal.catalog USING (instance)
LEFT JOIN internal.sources USING (source)
UNION ALL
SELECT i.instance, side, value, source, basis, source, fingerprint, year, "date", id
FROM internal.entered_bounds JOIN instances i USING (fingerprint);

-- Facts and published bounds in one form. A published lower bound refutes every p below it, a
-- published upper bound is a colored p.
CREATE VIEW internal.claims AS
SELECT fingerprint, kind, p_from, p_to, evidence, technique, found_at, run_id,
       coalesce(source, 'run ' || run_id) AS source, facts.source IS NULL AS own, verified
FROM facts
UNION ALL BY NAME
SELECT fingerprint, 'refuted' AS kind, 1 AS p_from, value - 1 AS p_to, 'literature' AS evidence,
       source, year, "date", false AS own, false AS verified
FROM literature WHERE side = 'lower' AND value > 1
UNION ALL BY NAME
SELECT fingerprint, 'colored' AS kind, value AS p_from, value AS p_to, 'literature' AS evidence,
       source, year, "date", false AS own, false AS verified
FROM literature WHERE side = 'upper';

-- A date without a time, also as text, means the end of that day.
CREATE MACRO internal.instant(moment) AS
CASE WHEN contains(moment::TEXT, ':') THEN moment::TIMESTAMPTZ
     ELSE (moment::TEXT::DATE + 1)::TIMESTAMPTZ - INTERVAL 1 MICROSECOND END;

-- A source counts from the start of its day or year. One without either counts only from today on.
CREATE MACRO internal.claims_until(moment) AS TABLE
SELECT * FROM internal.first_claims
WHERE CASE WHEN run_id IS NOT NULL THEN "at"
           WHEN year IS NOT NULL THEN coalesce("date", make_date(year, 1, 1))::TIMESTAMPTZ
           ELSE date_trunc('day', now()) END <= internal.instant(moment);

-- A colored p inside a refuted range: one of the two claims is false.
CREATE VIEW conflicts AS
SELECT instance, c.p_to AS p, c.source AS colored_by, r.source AS refuted_by,
       r.p_from, r.p_to, r.evidence, c.run_id AS colored_run_id, r.run_id AS refuted_run_id,
       fingerprint
FROM (
    SELECT * FROM internal.first_claims WHERE kind = 'colored' AND disputed
    QUALIFY row_number() OVER (PARTITION BY fingerprint, p_to ORDER BY run_id IS NULL, "at") = 1
) c
JOIN internal.claims r USING (fingerprint)
JOIN instances USING (fingerprint)
WHERE r.kind = 'refuted' AND c.p_to BETWEEN r.p_from AND r.p_to;
