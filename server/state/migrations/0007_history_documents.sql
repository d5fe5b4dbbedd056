CREATE TABLE "studio_team"."history_documents" (
	"database" text NOT NULL,
	"name" text NOT NULL,
	"saved_at" timestamp with time zone DEFAULT now() NOT NULL,
	"body" text NOT NULL,
	CONSTRAINT "history_documents_database_name_pk" PRIMARY KEY("database","name")
);
