import { KEY_PASSWORD } from "./certificates";

/**
 * A URL without its scheme, the facts of the session or else an error's code, and any variables.
 */
type Case = [url: string, expected: object | string, env?: Record<string, string>];

const APP = "app:pw@PRIMARY/postgres";
const NAMED = "app:pw@localhost:PORT/postgres?hostaddr=127.0.0.1";
const BOTH = "app:pw@PRIMARY,STANDBY/postgres";
const REVERSED = "app:pw@STANDBY,PRIMARY/postgres";
const CERTIFIED = "certified@PRIMARY/postgres";
const VERIFIED = `${APP}?sslmode=verify-ca&sslrootcert=ca.crt`;
const SERVICES = { PGSERVICEFILE: "services.conf" };
const TLS = { transport: "TLSv1.3" };
const PLAIN = { transport: "plain" };

/** psql opens the same session for each of these, or fails too. */
export const LIBPQ_CASES: Case[] = [
  [`${APP}?dbname=other&user=trusted`, { database: "other", user: "trusted" }],
  [
    "",
    { database: "other" },
    { PGHOST: "127.0.0.1", PGPORT: "PORT", PGUSER: "trusted", PGDATABASE: "other" },
  ],
  ["app:pw@/postgres?host=SOCKET&port=PORT&sslmode=require", { transport: "socket" }],
  ["app:pw@/postgres?port=PORT", TLS, { PGHOSTADDR: "127.0.0.1" }],
  [
    `${APP}?application_name=a&fallback_application_name=b`,
    { application: "a" },
    { PGAPPNAME: "c" },
  ],
  [APP, { application: "c", path: "x" }, { PGAPPNAME: "c", PGOPTIONS: "-c search_path=x" }],
  [`${APP}?options=-c%20search_path%3Dy`, { path: "y" }, { PGOPTIONS: "-c search_path=x" }],
  [`${APP}?options=`, { path: '"$user", public' }, { PGOPTIONS: "-c search_path=x" }],
  ["app:pw@PRIMARY?dbname=", "no_such_database", { PGDATABASE: "other" }],
  [`${APP}?options=-cno_such_setting%3D1`, "access_denied"],
  [
    APP,
    { zone: "Asia/Tokyo", dates: "German, DMY" },
    { PGTZ: "Asia/Tokyo", PGDATESTYLE: "German" },
  ],
  [APP, { geqo: "off" }, { PGGEQO: "off" }],
  [`${APP}?sslrootcert`, "invalid_url"],
  [`${APP}?client_encoding=&ssl_min_protocol_version=`, TLS],
  [`${APP}?dbname=postgres%00user%00trusted`, "invalid_url"],

  [BOTH, { server: "primary" }],
  [REVERSED, { server: "standby" }],
  ["app:pw@DOWN,STANDBY/postgres", { server: "standby" }],
  ["app:pw@DOWN,DOWN/postgres", "connection_refused"],
  ["app:wrong@PRIMARY,STANDBY/postgres", "password_rejected"],
  [`${REVERSED}?target_session_attrs=read-write`, { server: "primary" }],
  [REVERSED, { server: "primary" }, { PGTARGETSESSIONATTRS: "primary" }],
  [`${BOTH}?target_session_attrs=read-only`, { server: "standby" }],
  [`${BOTH}?target_session_attrs=standby`, { server: "standby" }],
  [`${BOTH}?target_session_attrs=prefer-standby`, { server: "standby" }],
  [`${APP}?target_session_attrs=prefer-standby`, { server: "primary" }],
  [`${APP}?target_session_attrs=standby`, "connection_refused"],
  [
    `${APP}?target_session_attrs=read-write&options=-cdefault_transaction_read_only%3Don`,
    "connection_refused",
  ],
  [`${BOTH}?load_balance_hosts=random&target_session_attrs=standby`, { server: "standby" }],

  ["app@PRIMARY/postgres", "password_rejected"],
  ["app@PRIMARY/postgres", { user: "app" }, { PGPASSWORD: "pw" }],
  ["app@PRIMARY/postgres?passfile=passwords", { user: "app" }],
  ["awkward@PRIMARY/postgres", { user: "awkward" }, { PGPASSFILE: "passwords" }],
  ["app@PRIMARY/postgres", { user: "app" }, { HOME: "ROOT/home" }],
  ["app@STANDBY/postgres?passfile=passwords", "password_rejected"],
  ["app:wrong@PRIMARY/postgres?passfile=passwords", "password_rejected"],
  ["app@PRIMARY/postgres?passfile=open-passwords", "password_rejected"],

  ["?service=prod", { database: "other", user: "app" }, SERVICES],
  ["", { database: "other" }, { ...SERVICES, PGSERVICE: "prod", PGDATABASE: "postgres" }],
  ["/postgres?service=prod", { database: "postgres" }, SERVICES],
  ["?service=own", { database: "other" }, { HOME: "ROOT/home" }],
  ["?service=shared", { database: "other" }],
  [
    "/postgres?service=strict&sslrootcert=ca.crt",
    "tls_failed",
    { ...SERVICES, PGSSLMODE: "disable" },
  ],
  [`${APP}?service=typo`, "invalid_url", SERVICES],
  [`${APP}?service=absent`, "invalid_url", SERVICES],
  [`${APP}?service=shared`, "invalid_url", { PGSERVICEFILE: "absent.conf" }],

  [`${APP}?channel_binding=require`, TLS],
  [`${APP}?channel_binding=disable`, TLS],
  [`${APP}?channel_binding=require&sslmode=disable`, "tls_failed"],
  ["trusted@PRIMARY/postgres?channel_binding=require", "tls_failed"],
  ["hashed:pw@PRIMARY/postgres?channel_binding=require", "tls_failed"],
  ["cleartext:pw@PRIMARY/postgres", "tls_failed", { PGCHANNELBINDING: "require" }],
  [`${APP}?require_auth=scram-sha-256`, { user: "app" }],
  [`${APP}?require_auth=!scram-sha-256`, "access_denied"],
  ["hashed:pw@PRIMARY/postgres?require_auth=md5,password", { user: "hashed" }],
  ["cleartext:pw@PRIMARY/postgres?require_auth=!md5", { user: "cleartext" }],
  ["cleartext:pw@PRIMARY/postgres", "access_denied", { PGREQUIREAUTH: "scram-sha-256" }],
  ["trusted@PRIMARY/postgres?require_auth=scram-sha-256", "access_denied"],
  ["trusted@PRIMARY/postgres?require_auth=none", { user: "trusted" }],
  [`${APP}?gssencmode=require`, "invalid_url"],

  ["tls_only:pw@PRIMARY/postgres?sslmode=allow", TLS],
  ["plain_only:pw@PRIMARY/postgres", PLAIN],
  ["plain_only:pw@PRIMARY/postgres?sslmode=require", "access_denied"],
  ["app:pw@STANDBY/postgres?sslmode=require", "tls_failed"],
  ["app:pw@STANDBY/postgres?ssl=true", "tls_failed"],
  ["app:pw@STANDBY/postgres", "tls_failed", { PGREQUIRESSL: "1" }],
  [APP, PLAIN, { PGSSLMODE: "disable" }],
  [`${NAMED}&sslmode=verify-full&sslsni=0`, TLS, { PGSSLROOTCERT: "ca.crt" }],
  [`${NAMED}&sslrootcert=system`, "tls_failed"],
  [`${APP}?sslmode=require`, "tls_failed", { HOME: "ROOT/wary" }],
  [`${VERIFIED}&sslcrl=empty.crl`, TLS],
  [`${VERIFIED}&sslcrl=revoked.crl`, "tls_failed"],
  [`${VERIFIED}&sslcrldir=crls`, "tls_failed"],
  [`${APP}?ssl_max_protocol_version=TLSv1.2`, { transport: "TLSv1.2" }],
  [`${APP}?ssl_min_protocol_version=TLSv1.3&ssl_max_protocol_version=TLSv1.2`, "invalid_url"],
  [`${APP}?sslnegotiation=direct`, "invalid_url"],
  [`${CERTIFIED}?sslcert=client.crt&sslkey=client.key`, { certificate: "/CN=certified" }],
  [
    `${CERTIFIED}?sslcert=client.crt&sslkey=locked.key&sslpassword=${KEY_PASSWORD}`,
    { user: "certified" },
  ],
  [
    `${CERTIFIED}?sslcert=client.crt&sslkey=locked.key&sslpassword=wrong&sslmode=require`,
    "invalid_url",
  ],
  [`${APP}?sslcert=client.crt&sslkey=client.key&sslcertmode=disable`, { certificate: null }],
];

export const PRISMA_CASES: Case[] = [
  [`${NAMED}&sslaccept=strict&sslcert=ca.crt`, TLS],
  [`${NAMED}&sslaccept=strict&sslcert=authority.pem`, TLS],
  [`${NAMED}&sslaccept=strict&sslcert=stranger.crt`, "tls_failed"],
  [`${NAMED}&sslaccept=strict`, "tls_failed"],
  [`${APP}?sslaccept=strict&sslcert=ca.crt`, "tls_failed"],
  ["app:pw@STANDBY/postgres?sslaccept=strict&sslcert=ca.crt", "tls_failed"],
  [`${APP}?sslaccept=accept_invalid_certs&sslcert=stranger.crt`, TLS],
  [`${APP}?sslaccept=accept_invalid_certs&sslmode=verify-full`, "invalid_url"],
  [`${APP}?sslcert=ca.crt`, { warnings: ["The parameter sslcert has no effect."] }],
  [
    `${CERTIFIED}?sslidentity=client.p12&sslpassword=${KEY_PASSWORD}`,
    { certificate: "/CN=certified" },
  ],
  [`${CERTIFIED}?sslidentity=client.p12&sslpassword=wrong`, "invalid_url"],
];
