CREATE TABLE "studio_team"."last_writes" (
	"database" text PRIMARY KEY NOT NULL,
	"at" timestamp with time zone NOT NULL
);
