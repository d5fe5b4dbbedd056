CREATE TABLE "studio_team"."alerts" (
	"id" uuid PRIMARY KEY NOT NULL,
	"database" text NOT NULL,
	"resolved_at" timestamp with time zone,
	"alert" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "studio_team"."jobs" (
	"id" text PRIMARY KEY NOT NULL,
	"state" text NOT NULL,
	"job" text NOT NULL,
	"actor" text NOT NULL,
	"audit_entry" uuid,
	"override" text,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL,
	"updated_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE TABLE "studio_team"."metric_points" (
	"database" text NOT NULL,
	"range" text NOT NULL,
	"at" timestamp with time zone NOT NULL,
	"point" jsonb NOT NULL,
	CONSTRAINT "metric_points_database_range_at_pk" PRIMARY KEY("database","range","at")
);
--> statement-breakpoint
CREATE INDEX "jobs_state_index" ON "studio_team"."jobs" USING btree ("state");