CREATE TABLE "studio_team"."uploaded_files" (
	"hash" text PRIMARY KEY NOT NULL,
	"text" text NOT NULL
);
--> statement-breakpoint
CREATE TABLE "studio_team"."uploaded_migrations" (
	"database" text NOT NULL,
	"id" text NOT NULL,
	"request" bigint NOT NULL,
	"tool" text NOT NULL,
	"hash" text NOT NULL,
	"files" jsonb NOT NULL,
	CONSTRAINT "uploaded_migrations_database_id_pk" PRIMARY KEY("database","id")
);
--> statement-breakpoint
ALTER TABLE "studio_team"."request_events" ADD COLUMN "error" jsonb;--> statement-breakpoint
ALTER TABLE "studio_team"."requests" ADD COLUMN "branch" text;--> statement-breakpoint
ALTER TABLE "studio_team"."requests" ADD COLUMN "commit" text;--> statement-breakpoint
ALTER TABLE "studio_team"."requests" ADD COLUMN "upload" jsonb;--> statement-breakpoint
ALTER TABLE "studio_team"."uploaded_migrations" ADD CONSTRAINT "uploaded_migrations_request_requests_id_fk" FOREIGN KEY ("request") REFERENCES "studio_team"."requests"("id") ON DELETE no action ON UPDATE no action;