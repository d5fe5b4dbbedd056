// The tests import the drivers from here, where they resolve to this folder's packages.
export * as neon from "@neondatabase/serverless";
export * as planetscale from "@planetscale/database";
export { PrismaMariaDb } from "@prisma/adapter-mariadb";
export { PrismaNeon, PrismaNeonHttp } from "@prisma/adapter-neon";
export { PrismaPlanetScale } from "@prisma/adapter-planetscale";
export * as drizzle from "drizzle-orm";
export * as mysqlCore from "drizzle-orm/mysql-core";
export { drizzle as drizzleMysql2 } from "drizzle-orm/mysql2";
export { drizzle as drizzleNeonHttp } from "drizzle-orm/neon-http";
export { drizzle as drizzleNeonSocket } from "drizzle-orm/neon-serverless";
export { drizzle as drizzlePg } from "drizzle-orm/node-postgres";
export * as pgCore from "drizzle-orm/pg-core";
export { drizzle as drizzlePlanetScale } from "drizzle-orm/planetscale-serverless";
