CREATE SCHEMA IF NOT EXISTS medcal;

CREATE TABLE IF NOT EXISTS medcal.layout (version integer PRIMARY KEY);
INSERT INTO medcal.layout VALUES ({version}) ON CONFLICT DO NOTHING;

CREATE TABLE IF NOT EXISTS medcal.bundles (
    position bigint PRIMARY KEY,
    name text NOT NULL UNIQUE,
    manifest text NOT NULL,
    received timestamptz NOT NULL DEFAULT now(),
    sender text NOT NULL DEFAULT session_user
);

CREATE TABLE IF NOT EXISTS medcal.records (
    id text COLLATE "C" PRIMARY KEY,
    kind text NOT NULL,
    job text NOT NULL,
    replaces text NOT NULL,
    cells jsonb NOT NULL,
    summary jsonb
);
-- Most records are readings, which only the search for conflicts reads.
CREATE INDEX IF NOT EXISTS records_kind ON medcal.records (kind, job) WHERE kind NOT IN ('readings', 'warmup');
CREATE INDEX IF NOT EXISTS records_replacing ON medcal.records (kind) WHERE replaces <> '';
CREATE INDEX IF NOT EXISTS records_number ON medcal.records ((summary->>'number')) WHERE kind = 'certificates';

-- Privileges stop the laptops. This stops a slip by the owner too.
CREATE OR REPLACE FUNCTION medcal.refuse() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE EXCEPTION 'medcal records are append-only'; END $$;
CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON medcal.records
    EXECUTE FUNCTION medcal.refuse();
CREATE OR REPLACE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON medcal.bundles
    EXECUTE FUNCTION medcal.refuse();
