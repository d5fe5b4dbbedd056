// Prisma's own client, on its edge adapters through the proxy and on its ordinary ones.
import { execFile } from "node:child_process";
import { symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { cleanEnv } from "../../test/support/command";
import { changeUrl, createDatabase } from "../../test/support/database";
import { rejection, startEdgeProxy } from "../../test/support/edge-proxy";
import { createMysqlDatabase, MYSQL } from "../../test/support/mysql";
import { createProject } from "../../test/support/project";
import { packageRoot } from "../../test/support/server";
import * as drivers from "../../test/tools/edge-drivers/drivers.js";

async function generateClient(provider: string) {
  const cwd = createProject({
    "schema.prisma": `generator client {\n provider = "prisma-client-js"\n output = "client"\n}
      datasource db {\n provider = "${provider}"\n}
      model item {\n id Int @id\n name String @unique\n big BigInt\n price Decimal\n made DateTime\n bytes Bytes\n data Json\n sold Boolean\n}`,
  });
  symlinkSync(join(packageRoot, "test/tools/test-runners/node_modules"), join(cwd, "node_modules"));
  // Generating a client uses no schema engine, so none need be downloaded.
  const env = cleanEnv({ PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: "1" });
  await promisify(execFile)(process.execPath, ["node_modules/prisma/build/index.js", "generate"], {
    cwd,
    env,
  });
  return createRequire(join(cwd, "app.js"));
}

const ROW = {
  id: 1,
  name: "é😀'",
  big: 2n ** 62n + 1n,
  price: "1.25",
  made: new Date(1e12),
  bytes: Uint8Array.of(0, 255),
  data: { a: [1] },
  sold: true,
};

async function story(PrismaClient, adapter, hasTransactions = true) {
  const prisma = new PrismaClient({ adapter });
  try {
    await prisma.item.create({ data: ROW });
    const duplicate = await rejection(prisma.item.create({ data: { ...ROW, id: 2 } }));
    const undone = (tx) => tx.item.deleteMany().then(() => Promise.reject(new Error("undo")));
    if (hasTransactions)
      await rejection(prisma.$transaction(undone, { isolationLevel: "Serializable" }));
    const rows = await prisma.item.findMany({ where: { name: { contains: "é" } } });
    return { code: duplicate.code, rows, deleted: await prisma.$executeRaw`DELETE FROM item` };
  } finally {
    await prisma.$disconnect();
  }
}

test("on PostgreSQL", async () => {
  const { url } = await createDatabase(
    "CREATE TABLE item (id int PRIMARY KEY, name text UNIQUE, big int8, price numeric, made timestamp(3), bytes bytea, data jsonb, sold bool)",
  );
  const load = await generateClient("postgresql");
  const { PrismaClient } = load("./client");
  const proxy = await startEdgeProxy({ shop: { url } });
  const wanted = await story(
    PrismaClient,
    new (load("@prisma/adapter-pg").PrismaPg)({ connectionString: url }),
  );
  expect(wanted).toMatchObject({ code: "P2002", rows: [{ big: ROW.big }], deleted: 1 });
  expect(
    await story(PrismaClient, new drivers.PrismaNeon({ connectionString: proxy.url })),
  ).toEqual(wanted);
  expect(await story(PrismaClient, new drivers.PrismaNeonHttp(proxy.url, {}), false)).toEqual(
    // This adapter does not translate errors.
    { ...wanted, code: "23505" },
  );
});

test.skipIf(MYSQL.skip)("on MySQL", async () => {
  const { url } = await createMysqlDatabase(
    MYSQL,
    "CREATE TABLE item (id int PRIMARY KEY, name varchar(50) UNIQUE, big bigint, price decimal(8, 2), made datetime(3), bytes blob, data json, sold bool)",
  );
  const { PrismaClient } = (await generateClient("mysql"))("./client");
  const proxy = await startEdgeProxy({ shop: { url } });
  const wanted = await story(
    PrismaClient,
    new drivers.PrismaMariaDb(changeUrl(url, { search: "allowPublicKeyRetrieval=true" })),
  );
  expect(wanted).toMatchObject({ code: "P2002", rows: [{ big: ROW.big }], deleted: 1 });
  expect(await story(PrismaClient, new drivers.PrismaPlanetScale({ url: proxy.url }))).toEqual(
    wanted,
  );
});
