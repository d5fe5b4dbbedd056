CREATE TABLE "studio_team"."saved_views" (
	"place" text NOT NULL,
	"key" text NOT NULL,
	"name" text NOT NULL,
	"content" text NOT NULL,
	"version" uuid NOT NULL,
	CONSTRAINT "saved_views_place_key_pk" PRIMARY KEY("place","key")
);
