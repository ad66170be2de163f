-- Views whose names begin with an underscore only serve the others.

CREATE OR REPLACE VIEW medcal._current AS
SELECT * FROM medcal.records r WHERE NOT EXISTS (
    SELECT FROM medcal.records later, unnest(string_to_array(later.replaces, ' ')) old
    WHERE later.replaces <> '' AND old = r.id
);

-- As on a laptop, a job is issued while any version says so, and otherwise the newest version counts.
CREATE OR REPLACE VIEW medcal._jobs AS
SELECT j.job, j.cells->>'procedure' AS procedure, j.cells->>'digest' AS digest,
    coalesce(d.state, 'draft') AS state, d.model, d.folded_model, d.visit
FROM (SELECT DISTINCT ON (job) * FROM medcal.records WHERE kind = 'jobs' ORDER BY job, id) j
LEFT JOIN (
    SELECT job,
        (array_agg(value ORDER BY value IS DISTINCT FROM 'issued', clock DESC) FILTER (WHERE name = 'state'))[1] AS state,
        (array_agg(value ORDER BY clock DESC) FILTER (WHERE name = 'model'))[1] AS model,
        (array_agg(folded ORDER BY clock DESC) FILTER (WHERE name = 'model'))[1] AS folded_model,
        (array_agg(value ORDER BY clock DESC) FILTER (WHERE name = 'visit'))[1] AS visit
    FROM (
        SELECT job, cells->>'name' AS name, cells->>'value' AS value, summary->>'folded' AS folded,
            cells->'clock' AS clock
        FROM medcal._current WHERE kind = 'job_fields' AND cells->>'name' IN ('state', 'model', 'visit')
    ) detail GROUP BY job
) d USING (job);

CREATE OR REPLACE VIEW medcal._certificates AS
SELECT c.summary->>'number' AS number, c.job, c.summary, j.procedure, j.digest, j.state, j.model, j.folded_model,
    j.visit, later.numbers AS replaced_by, void.reason AS void_reason,
    CASE WHEN void.number IS NOT NULL THEN 'void'
        WHEN later.old IS NOT NULL THEN 'replaced'
        WHEN j.state IN ('cancelled', 'closed') THEN j.state
        ELSE 'in force' END AS status,
    coalesce((c.summary->'simulated')::boolean, false) AS simulated
FROM medcal.records c
LEFT JOIN medcal._jobs j USING (job)
LEFT JOIN (
    SELECT job, old, string_agg(summary->>'number', ' ' ORDER BY summary->>'number') AS numbers
    FROM medcal.records, unnest(string_to_array(summary->>'amends', ' ')) old
    WHERE kind = 'certificates' GROUP BY job, old
) later ON (later.job, later.old) = (c.job, c.summary->>'number')
LEFT JOIN (
    SELECT job, cells->>'number' AS number, min(cells->>'reason') AS reason
    FROM medcal.records WHERE kind = 'voids' GROUP BY 1, 2
) void ON (void.job, void.number) = (c.job, c.summary->>'number')
WHERE c.kind = 'certificates';

CREATE OR REPLACE VIEW medcal.certificates AS
SELECT number, job, status, simulated, status = 'in force' AND NOT simulated AS counts,
    summary->>'customer' AS customer, summary->>'serial' AS serial, model, procedure, visit,
    (summary->>'date')::date AS date, (summary->>'issued')::date AS issued,
    summary->>'kind' AS kind, (summary->>'valid_until')::date AS valid_until, summary->>'conclusion' AS conclusion,
    summary->>'calibrator' AS calibrator, summary->>'checker' AS checker, summary->>'approver' AS approver,
    summary->>'amends' AS amends, replaced_by, void_reason
FROM medcal._certificates;

CREATE OR REPLACE VIEW medcal.results AS
SELECT c.number, c.job, c.summary->>'customer' AS customer, c.summary->>'serial' AS serial, c.procedure,
    (c.summary->>'date')::date AS date, r.run, r.result, r.point, r.unit, r.status, r.value,
    r."U" AS expanded_uncertainty, r.k, r.reported_value, r."reported_U" AS reported_uncertainty, r.verdict
FROM medcal._certificates c, jsonb_to_recordset(c.summary->'results') AS r (
    run text, result text, point text, unit text, status text, value float8, "U" float8, k float8,
    reported_value text, "reported_U" text, verdict text
)
WHERE c.status = 'in force' AND NOT c.simulated;

CREATE OR REPLACE VIEW medcal._devices AS
SELECT entry, jsonb_object_agg(name, value ORDER BY clock) AS given,
    jsonb_object_agg(name, folded ORDER BY clock) AS folded
FROM (
    SELECT cells->>'entry' AS entry, cells->>'name' AS name, cells->>'value' AS value,
        cells->>'folded' AS folded, cells->'clock' AS clock
    FROM medcal._current WHERE kind = 'devices' AND cells ?& ARRAY['name', 'value']
) detail GROUP BY entry;

-- Null unless both are given.
CREATE OR REPLACE FUNCTION medcal._same(one text, other text) RETURNS boolean LANGUAGE sql IMMUTABLE
    AS $$ SELECT translate(one, ' _-', '') = translate(other, ' _-', '') $$;

-- A certificate names no entry. It is the device's that nothing contradicts and that most details confirm.
CREATE OR REPLACE VIEW medcal.devices_due AS
WITH candidates AS (
    SELECT c.number, c.job, d.entry, c.digest, c.summary->>'date' AS date, c.summary->>'issued' AS issued,
        c.summary->'clock' AS recorded,
        c.summary->>'valid_until' AS valid_until, c.summary->>'kind' = 'test' AS test,
        (c.summary->>'kind' <> 'calibration' AND c.summary->>'conclusion' = 'fail') IS TRUE AS failed,
        rank() OVER (PARTITION BY c.number, c.job ORDER BY
            ((c.folded_model = d.folded->>'model') IS TRUE)::int
            + ((c.procedure = d.folded->>'procedure') IS TRUE)::int
            + ((c.summary->>'folded_customer' = d.folded->>'customer') IS TRUE)::int DESC) AS place
    FROM medcal._certificates c JOIN medcal._devices d ON d.folded->>'serial' = c.summary->>'folded_serial'
    WHERE c.status = 'in force' AND NOT c.simulated AND (
        medcal._same(c.procedure, d.folded->>'procedure')
            AND medcal._same(c.summary->>'folded_customer', d.folded->>'customer')
        OR coalesce(
            medcal._same(c.folded_model, d.folded->>'model'),
            medcal._same(c.procedure, d.folded->>'procedure'), true)
    )
), newest AS (
    SELECT DISTINCT ON (entry, test) *
    FROM (SELECT *, count(*) OVER (PARTITION BY number, job) AS rivals FROM candidates WHERE place = 1) best
    WHERE rivals = 1 ORDER BY entry, test, date DESC, issued DESC, recorded DESC
), latest AS (
    -- A safety test renews no calibration or verification, but its failure stands over them.
    SELECT DISTINCT ON (entry) * FROM newest ORDER BY entry, failed DESC, test
), dated AS (
    SELECT d.entry, d.given, l.number, l.date::date AS last, l.failed IS TRUE AS failed,
        CASE WHEN NOT l.failed AND l.valid_until IS NULL THEN months END AS months,
        CASE WHEN l.failed THEN NULL
            ELSE coalesce(l.valid_until::date, (l.date::date + make_interval(months => months))::date) END AS due
    FROM medcal._devices d
    LEFT JOIN latest l USING (entry)
    LEFT JOIN (
        SELECT cells->>'digest' AS digest, max((summary->>'interval_months')::int) AS suggested
        FROM medcal.records WHERE kind = 'procedures' GROUP BY 1
    ) p USING (digest),
    coalesce(substring(d.given->>'interval' FROM '^[0-9]{1,3}$')::int, p.suggested) AS months
    WHERE d.given ? 'serial' AND NOT d.given ? 'retired'
)
SELECT entry AS device, given->>'serial' AS serial, given->>'name' AS name, given->>'model' AS model,
    given->>'asset' AS asset, given->>'customer' AS customer, given->>'place' AS place,
    due, due - current_date AS days_left, last, number, failed, months AS interval_months
FROM dated;

-- A gap is open while any of its records is missing here.
CREATE OR REPLACE VIEW medcal._gaps AS
SELECT cells->>'bundle' AS bundle, bool_or(cells ? 'review') AS reviewed
FROM medcal.records gap, coalesce((cells->>'start')::bigint, 0) AS first, coalesce((cells->>'end')::bigint, 0) AS beyond
WHERE kind = 'gaps' GROUP BY 1
HAVING bool_or(beyond - first > (
    SELECT count(*) FROM medcal.records r
    WHERE r.id >= (gap.cells->>'segment') || '-' || lpad(first::text, 8, '0')
        AND r.id < (gap.cells->>'segment') || '-' || lpad(beyond::text, 8, '0')
));

CREATE OR REPLACE VIEW medcal.attention AS
WITH live AS (SELECT * FROM medcal._certificates WHERE status NOT IN ('void', 'replaced'))
SELECT 'duplicate' AS code, one.job, one.number,
    other.number || ' is in force for the same calibration.' AS message
FROM live one JOIN live other ON one.job = other.job AND one.number <> other.number
UNION ALL
SELECT 'duplicate', one.job, one.number, other.number || ' is in force for the same calibration.'
FROM live one JOIN live other
    ON (one.summary->>'folded_serial', one.summary->>'date', one.procedure, one.simulated)
        = (other.summary->>'folded_serial', other.summary->>'date', other.procedure, other.simulated)
    AND one.job <> other.job
WHERE other.state <> 'cancelled'
    AND (medcal._same(one.summary->>'folded_customer', other.summary->>'folded_customer')
        OR coalesce(medcal._same(one.folded_model, other.folded_model), true))
    AND NOT EXISTS (
        SELECT FROM medcal.records u WHERE u.kind = 'upheld' AND u.job = one.job
            AND u.cells->>'number' = one.number AND u.cells->>'basis'
                = left(encode(sha256(convert_to(array_to_json(ARRAY[other.number])::text, 'UTF8')), 'hex'), 16)
    )
UNION ALL
SELECT 'ended', job, number, 'It is in force, but its job was cancelled or closed.'
FROM live WHERE state IN ('cancelled', 'closed')
UNION ALL
SELECT 'amendment', job, max(number), 'An amendment was begun and is not issued.'
FROM medcal._certificates WHERE state IN ('draft', 'checked') AND replaced_by IS NULL GROUP BY job
UNION ALL
SELECT 'conflict', nullif(job, ''), NULL, 'Two laptops disagree. Conflicts: ' || count(*) || '.'
FROM (
    SELECT job FROM medcal._current
    JOIN jsonb_to_recordset('{kinds}') AS declared (kind text, not_key text[], remarks text[]) USING (kind)
    WHERE kind <> 'certificates' AND NOT (kind = 'readings' AND cells @> '{"status": "removed"}')
    GROUP BY job, kind, cells - not_key
    HAVING min((cells - remarks)::text COLLATE "C") <> max((cells - remarks)::text COLLATE "C")
) disputed GROUP BY job
UNION ALL
SELECT 'collision', job, number, 'Another certificate in force has the same number.'
FROM (
    SELECT job, number, count(*) OVER (PARTITION BY number) AS holders FROM live
) numbered WHERE holders > 1
UNION ALL
SELECT 'gap', NULL, NULL, 'Records from before ' || bundle || ' are missing.'
FROM medcal._gaps WHERE NOT reviewed
UNION ALL
SELECT 'gap', r.job, NULL, 'It may rest on records from before ' || g.bundle || ', which are missing.'
FROM medcal.records r JOIN medcal._gaps g ON g.bundle = r.cells->>'bundle'
WHERE r.kind = 'gap_jobs' GROUP BY r.job, g.bundle HAVING NOT bool_or(r.cells ? 'review');
