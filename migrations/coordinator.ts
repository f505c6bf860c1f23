import type { MigrationInterface, QueryRunner } from 'typeorm';

/** Documents are `json`, not `jsonb`: they are hashed and signed, so they must come back as they were written. */
export class Coordinator1700000000001 implements MigrationInterface {
  readonly name = 'Coordinator1700000000001';

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE deployment (
        single boolean PRIMARY KEY DEFAULT true CHECK (single),
        public_key text NOT NULL
      );

      CREATE TABLE tokens (
        id uuid PRIMARY KEY,
        name text NOT NULL,
        role text NOT NULL,
        hash text NOT NULL UNIQUE,
        created_at timestamptz NOT NULL,
        expires_at timestamptz,
        revoked_at timestamptz
      );
      CREATE UNIQUE INDEX tokens_name ON tokens (name) WHERE revoked_at IS NULL;

      CREATE TABLE sites (
        id uuid PRIMARY KEY,
        name text NOT NULL,
        status text NOT NULL,
        transport text NOT NULL,
        code_hash text UNIQUE,
        code_expires_at timestamptz,
        public_key text,
        queue_password_hash text,
        software text,
        witnessed_size bigint NOT NULL,
        sent_size bigint NOT NULL,
        chain_start_size bigint NOT NULL,
        invited_at timestamptz NOT NULL,
        joined_at timestamptz,
        revoked_at timestamptz,
        last_contact_at timestamptz
      );
      CREATE UNIQUE INDEX sites_name ON sites (name) WHERE revoked_at IS NULL;

      -- Every key that a site ever had. None is taken twice, so a recorded rotation cannot be played again.
      CREATE TABLE site_keys (
        public_key text PRIMARY KEY,
        site_id uuid NOT NULL REFERENCES sites
      );

      CREATE TABLE datasets (
        id uuid PRIMARY KEY,
        name text NOT NULL UNIQUE,
        file text NOT NULL,
        registered_at timestamptz NOT NULL
      );

      CREATE TABLE plans (
        id uuid PRIMARY KEY,
        name text NOT NULL UNIQUE
      );

      CREATE TABLE plan_versions (
        id uuid PRIMARY KEY,
        plan_id uuid NOT NULL REFERENCES plans,
        name text NOT NULL,
        version integer NOT NULL,
        hash text NOT NULL,
        outline json NOT NULL,
        content json NOT NULL,
        submitted_at timestamptz NOT NULL,
        submitted_by text NOT NULL,
        UNIQUE (plan_id, version),
        UNIQUE (name, version)
      );

      CREATE TABLE schedules (
        id uuid PRIMARY KEY,
        plan_id uuid NOT NULL REFERENCES plans,
        plan_name text NOT NULL,
        plan_version integer,
        cron text NOT NULL,
        time_zone text NOT NULL,
        quorum integer,
        deadline_seconds double precision NOT NULL,
        status text NOT NULL,
        next_tick_at timestamptz,
        last_tick_at timestamptz,
        created_at timestamptz NOT NULL,
        created_by text NOT NULL
      );

      CREATE TABLE runs (
        id uuid PRIMARY KEY,
        position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
        plan_version_id uuid NOT NULL REFERENCES plan_versions,
        status text NOT NULL,
        prepared boolean NOT NULL,
        revision integer NOT NULL,
        attempts integer NOT NULL,
        quorum integer NOT NULL,
        study_count integer NOT NULL,
        pending_count integer NOT NULL CHECK (pending_count >= 0),
        released_count integer NOT NULL,
        deadline timestamptz NOT NULL,
        started_at timestamptz NOT NULL,
        started_by text NOT NULL,
        ended_at timestamptz,
        schedule_id uuid REFERENCES schedules,
        tick timestamptz,
        result_run_id uuid,
        changes json,
        failure json,
        UNIQUE (schedule_id, tick),
        CHECK ((status = 'succeeded') = (result_run_id IS NOT NULL))
      );
      CREATE INDEX runs_open ON runs (position) WHERE ended_at IS NULL;
      CREATE INDEX runs_plan ON runs (plan_version_id, position);

      CREATE TABLE run_studies (
        run_id uuid NOT NULL REFERENCES runs,
        study text NOT NULL,
        position integer NOT NULL,
        site_id uuid NOT NULL REFERENCES sites,
        site_name text NOT NULL,
        status text NOT NULL,
        code text,
        variable text,
        request_hash text,
        proofs_asked integer NOT NULL,
        resends integer NOT NULL,
        resend_at timestamptz,
        reply json,
        summary_hash text,
        n double precision,
        stands_since timestamptz,
        requested_at timestamptz,
        answered_at timestamptz,
        PRIMARY KEY (run_id, study)
      );
      CREATE INDEX run_studies_pending ON run_studies (site_id) WHERE status IN ('preparing', 'waiting', 'held');

      CREATE TABLE requests (
        hash text PRIMARY KEY,
        run_id uuid NOT NULL,
        study text NOT NULL,
        log_size bigint NOT NULL,
        message json NOT NULL,
        FOREIGN KEY (run_id, study) REFERENCES run_studies
      );
      CREATE INDEX requests_study ON requests (run_id, study);

      CREATE TABLE results (
        run_id uuid PRIMARY KEY REFERENCES runs,
        data_hash text NOT NULL,
        inputs json NOT NULL,
        aggregates json NOT NULL,
        result json NOT NULL,
        software text NOT NULL,
        created_at timestamptz NOT NULL
      );
      ALTER TABLE runs ADD FOREIGN KEY (result_run_id) REFERENCES results;

      CREATE TABLE webhook_deliveries (
        id uuid PRIMARY KEY,
        run_id uuid NOT NULL REFERENCES runs,
        endpoint_hash text NOT NULL,
        body text NOT NULL,
        attempts integer NOT NULL,
        next_attempt_at timestamptz,
        delivered_at timestamptz
      );
      CREATE INDEX webhook_deliveries_due ON webhook_deliveries (next_attempt_at) WHERE next_attempt_at IS NOT NULL;

      CREATE TABLE dead_letters (
        id uuid PRIMARY KEY,
        position bigint GENERATED ALWAYS AS IDENTITY UNIQUE,
        kind text NOT NULL,
        code text NOT NULL,
        reason text NOT NULL,
        site_id uuid REFERENCES sites,
        run_id uuid,
        delivery_id uuid REFERENCES webhook_deliveries,
        message_hash text,
        created_at timestamptz NOT NULL,
        dismissed_at timestamptz,
        UNIQUE (site_id, code, message_hash)
      );
      CREATE INDEX dead_letters_recent ON dead_letters (site_id, code, created_at);
    `);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Stored runs are never dropped.'));
  }
}
