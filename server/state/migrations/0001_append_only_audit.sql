CREATE FUNCTION "studio_team"."refuse_change"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION 'The audit log is append-only.' USING ERRCODE = 'insufficient_privilege';
END $$;
--> statement-breakpoint
CREATE TRIGGER "append_only" BEFORE UPDATE OR DELETE OR TRUNCATE ON "studio_team"."audit_entries"
  FOR EACH STATEMENT EXECUTE FUNCTION "studio_team"."refuse_change"();
--> statement-breakpoint
CREATE TRIGGER "append_only" BEFORE UPDATE OR DELETE OR TRUNCATE ON "studio_team"."audit_outcomes"
  FOR EACH STATEMENT EXECUTE FUNCTION "studio_team"."refuse_change"();
