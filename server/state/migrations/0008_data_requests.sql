CREATE TABLE "studio_team"."data_requests" (
	"id" bigint PRIMARY KEY GENERATED ALWAYS AS IDENTITY (sequence name "studio_team"."data_requests_id_seq" INCREMENT BY 1 MINVALUE 1 MAXVALUE 9223372036854775807 START WITH 1 CACHE 1),
	"database" text NOT NULL,
	"title" text NOT NULL,
	"author" text NOT NULL,
	"kind" text NOT NULL,
	"rows" bigint NOT NULL,
	"may_be_more" boolean NOT NULL,
	"max_rows" bigint,
	"content" text NOT NULL,
	"events" jsonb NOT NULL,
	"state" text NOT NULL,
	"created_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
CREATE INDEX "data_requests_database_id_index" ON "studio_team"."data_requests" USING btree ("database","id");