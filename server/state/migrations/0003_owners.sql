ALTER TABLE "studio_team"."links" ADD COLUMN "made_by" text;--> statement-breakpoint
ALTER TABLE "studio_team"."tokens" ADD COLUMN "owners" jsonb;--> statement-breakpoint
ALTER TABLE "studio_team"."tokens" ADD COLUMN "ended_with" text;