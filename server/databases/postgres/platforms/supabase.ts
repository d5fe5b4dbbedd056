// What Supabase puts in every database, as far as migrations refer to it.

import type { PlatformFacts } from "./platform";

const AUTH = `
  CREATE TABLE auth.users (
    instance_id uuid, id uuid PRIMARY KEY, aud varchar(255), role varchar(255), email varchar(255),
    encrypted_password varchar(255), email_confirmed_at timestamptz, invited_at timestamptz,
    confirmation_token varchar(255), confirmation_sent_at timestamptz, recovery_token varchar(255),
    recovery_sent_at timestamptz, email_change_token_new varchar(255), email_change varchar(255),
    email_change_sent_at timestamptz, last_sign_in_at timestamptz, raw_app_meta_data jsonb,
    raw_user_meta_data jsonb, is_super_admin boolean, created_at timestamptz, updated_at timestamptz,
    phone text UNIQUE, phone_confirmed_at timestamptz, phone_change text,
    phone_change_token varchar(255), phone_change_sent_at timestamptz, confirmed_at timestamptz,
    email_change_token_current varchar(255), email_change_confirm_status smallint,
    banned_until timestamptz, reauthentication_token varchar(255), reauthentication_sent_at timestamptz,
    is_sso_user boolean, deleted_at timestamptz, is_anonymous boolean);
  CREATE TABLE auth.identities (
    provider_id text, user_id uuid, identity_data jsonb, provider text, last_sign_in_at timestamptz,
    created_at timestamptz, updated_at timestamptz, email text, id uuid PRIMARY KEY DEFAULT gen_random_uuid());
  CREATE TYPE auth.aal_level AS ENUM ('aal1', 'aal2', 'aal3');
  CREATE TYPE auth.factor_type AS ENUM ('totp', 'webauthn', 'phone');
  CREATE TYPE auth.factor_status AS ENUM ('unverified', 'verified');
  CREATE TABLE auth.sessions (
    id uuid PRIMARY KEY, user_id uuid, created_at timestamptz, updated_at timestamptz, factor_id uuid,
    aal auth.aal_level, not_after timestamptz, refreshed_at timestamp, user_agent text, ip inet, tag text);
  CREATE TABLE auth.mfa_factors (
    id uuid PRIMARY KEY, user_id uuid, friendly_name text, factor_type auth.factor_type,
    status auth.factor_status, created_at timestamptz, updated_at timestamptz, secret text, phone text);
  CREATE TABLE auth.audit_log_entries (
    instance_id uuid, id uuid PRIMARY KEY, payload json, created_at timestamptz, ip_address varchar(64));
  CREATE FUNCTION auth.uid() RETURNS uuid STABLE LANGUAGE sql AS 'SELECT NULL::uuid';
  CREATE FUNCTION auth.role() RETURNS text STABLE LANGUAGE sql AS 'SELECT NULL::text';
  CREATE FUNCTION auth.email() RETURNS text STABLE LANGUAGE sql AS 'SELECT NULL::text';
  CREATE FUNCTION auth.jwt() RETURNS jsonb STABLE LANGUAGE sql AS 'SELECT NULL::jsonb';`;

const STORAGE = `
  CREATE TABLE storage.buckets (
    id text PRIMARY KEY, name text, owner uuid, created_at timestamptz, updated_at timestamptz,
    public boolean, avif_autodetection boolean, file_size_limit bigint, allowed_mime_types text[],
    owner_id text, type text);
  CREATE TABLE storage.objects (
    id uuid PRIMARY KEY DEFAULT gen_random_uuid(), bucket_id text, name text, owner uuid,
    created_at timestamptz, updated_at timestamptz, last_accessed_at timestamptz, metadata jsonb,
    path_tokens text[], version text, owner_id text, user_metadata jsonb);
  CREATE FUNCTION storage.foldername(name text) RETURNS text[] LANGUAGE sql AS 'SELECT NULL::text[]';
  CREATE FUNCTION storage.filename(name text) RETURNS text LANGUAGE sql AS 'SELECT NULL::text';
  CREATE FUNCTION storage.extension(name text) RETURNS text LANGUAGE sql AS 'SELECT NULL::text';`;

const SERVICES = `
  CREATE PUBLICATION supabase_realtime;
  CREATE TABLE realtime.messages (
    topic text, extension text, payload jsonb, event text, private boolean, updated_at timestamp,
    inserted_at timestamp, id uuid);
  CREATE FUNCTION realtime.topic() RETURNS text STABLE LANGUAGE sql AS 'SELECT NULL::text';
  CREATE FUNCTION supabase_functions.http_request() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
  CREATE TABLE vault.secrets (
    id uuid PRIMARY KEY, name text, description text, secret text, key_id uuid, nonce bytea,
    created_at timestamptz, updated_at timestamptz);
  CREATE VIEW vault.decrypted_secrets AS SELECT *, secret AS decrypted_secret FROM vault.secrets;
  CREATE FUNCTION vault.create_secret(new_secret text, new_name text = NULL, new_description text = '')
    RETURNS uuid LANGUAGE sql AS 'SELECT NULL::uuid';
  CREATE TABLE cron.job (jobid bigint, schedule text, command text, active boolean, jobname text);
  CREATE FUNCTION cron.schedule(schedule text, command text) RETURNS bigint LANGUAGE sql AS 'SELECT 0';
  CREATE FUNCTION cron.schedule(job_name text, schedule text, command text) RETURNS bigint
    LANGUAGE sql AS 'SELECT 0';
  CREATE FUNCTION cron.unschedule(job_name text) RETURNS boolean LANGUAGE sql AS 'SELECT true';
  CREATE FUNCTION cron.unschedule(job_id bigint) RETURNS boolean LANGUAGE sql AS 'SELECT true';`;

const CREATED_SCHEMAS = [
  "auth",
  "cron",
  "extensions",
  "graphql",
  "graphql_public",
  "net",
  "realtime",
  "storage",
  "supabase_functions",
  "vault",
];

export const SUPABASE: PlatformFacts = {
  schemas: [
    ...CREATED_SCHEMAS,
    "_analytics",
    "_realtime",
    "_supavisor",
    "dbdev",
    "etl",
    "pgbouncer",
    "pgmq",
    "pgsodium",
    "pgsodium_masks",
    "pgtle",
    "supabase_migrations",
  ],
  roles:
    /^(anon|authenticated|authenticator|dashboard_user|pgbouncer|postgres|service_role|supabase_.*)$/,
  extensionSchema: "extensions",
  installedExtensions: ["pgcrypto", "uuid-ossp"],
  hostedExtensions: [
    "hypopg",
    "index_advisor",
    "pg_cron",
    "pg_graphql",
    "pg_net",
    "pg_stat_statements",
    "pgaudit",
    "pgjwt",
    "pgsodium",
    "plpgsql_check",
    "supabase_vault",
  ],
  standIn: [
    ...CREATED_SCHEMAS.map((schema) => `CREATE SCHEMA ${schema};`),
    AUTH,
    STORAGE,
    SERVICES,
  ].join("\n"),
};
