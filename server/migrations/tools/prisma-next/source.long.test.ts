import { describe, expect, test } from "vitest";
import { connect } from "../../../../test/support/database";
import { migrationProject, prismaNextShop } from "../../../../test/support/migrating";
import { migrationHashOf } from "./packages";
import { StateGraph } from "./paths";

const SHOP = prismaNextShop();
const id = (name) => `20261220T052${name === "drop_fax" ? 7 : 6}_${name}`;
const fileOf = (name, file) => `migrations/app/${id(name)}/${file}`;
const hashAfter = (name) => JSON.parse(SHOP[fileOf(name, "migration.json")]).to;
const TO_PRODUCTION = ["init", "orders", "customer_phone"].map(id);

/** A migration written by hand, with a true hash. */
function edge(name, from, to, ops, providedInvariants = []) {
  const manifest = { from, to, providedInvariants, createdAt: "2027-01-01T00:00:00.000Z" };
  return {
    [`migrations/app/${name}/migration.json`]: JSON.stringify({
      ...manifest,
      migrationHash: `sha256:${migrationHashOf(manifest, ops)}`,
    }),
    [`migrations/app/${name}/ops.json`]: JSON.stringify(ops),
  };
}

describe("with the real prisma-next", () => {
  test("each sees what the other applied, and a destructive step is confirmed", async () => {
    const { run, tool, witness } = await migrationProject(SHOP, "", "prisma");
    expect((await run("migration apply --to production")).json.applied).toEqual(TO_PRODUCTION);
    expect(JSON.parse(await tool("prisma-next migration log --json")).records).toHaveLength(3);
    await tool("prisma-next migrate --to staging --json");
    const { json } = await run("migration status");
    expect(json).toMatchObject({
      source: "prisma-next",
      position: [hashAfter("merge_stock")],
      pending: [id("drop_fax")],
      refs: { production: hashAfter("customer_phone") },
    });
    expect(
      json.migrations.filter(({ offPath }) => offPath).map((migration) => migration.id),
    ).toEqual(["product_stock", "merge_phone"].map(id));
    expect((await run("db verify")).json.drift).toEqual([]);
    expect((await run("db init --dry-run")).json.error.code).toBe("schema_conflict");

    expect((await run("migration apply")).json.error).toMatchObject({
      code: "confirmation_required",
      why: expect.stringContaining("fax"),
    });
    expect((await run("migration apply --allow all")).json.applied).toEqual([id("drop_fax")]);
    await witness.rows("ALTER TABLE customer ADD extra int");
    expect(await run("db verify")).toMatchObject({
      code: 1,
      json: {
        drift: [{ object: "public.customer.extra", change: "added" }],
        sql: expect.stringContaining("DROP COLUMN"),
      },
    });
    expect((await run("db update")).json.error.code).toBe("confirmation_required");
    expect((await run("db update --allow destructive")).json.steps).toMatchObject([
      { class: "destructive" },
    ]);
    expect((await run("migration apply --to production")).json.error.message).toContain("No path");
  });

  test("db init, infer and sign are handed to it", async () => {
    const { run, witness, read } = await migrationProject(SHOP, "", "prisma");
    expect((await run("db sign")).json.error.code).toBe("schema_conflict");
    expect((await run("db init")).json.steps.length).toBeGreaterThan(3);
    expect((await run("db init")).json.steps).toEqual([]);
    await run("db infer");
    expect(read("inferred.prisma")).toContain("model Customer");
    await witness.rows("DROP SCHEMA prisma_contract CASCADE");
    expect((await run("db sign")).code).toBe(0);
    expect((await run("migration status")).json).toMatchObject({
      pending: [],
      position: [hashAfter("drop_fax")],
    });
    expect((await run("migration rollback")).json.error.message).toContain(id("drop_fax"));
    await witness.rows("DROP SCHEMA prisma_contract CASCADE");
    expect((await run("migration status")).json.mayNeedBaseline).toBe(true);
    expect((await run("migration baseline --to head --dry-run")).json.drift).toEqual([]);
    expect((await run("migration baseline --to head")).code).toBe(0);
    expect((await run("migration status")).json.pending).toEqual([]);
  });

  test("a draft starts from the head, asks about renames, and cannot be applied while it is a placeholder", async () => {
    const { run, write, read } = await migrationProject(SHOP, "", "prisma");
    const contract = (field) => ({
      "prisma/contract.prisma": SHOP["prisma/contract.prisma"].replace("phone String?", field),
    });
    write(contract("mobile String?"));
    expect((await run("migration new mobile")).json.error.code).toBe("rename_question");
    write(contract("phone String?\n  required String"));
    const { json } = await run("migration new required");
    expect(JSON.parse(read(`migrations/app/${json.id}/migration.json`)).from).toBe(
      hashAfter("drop_fax"),
    );
    expect((await run("migration apply --allow all")).json.error.message).toContain("placeholder");
  });

  test("a ref that we move keeps its invariants, and works for prisma-next", async () => {
    const refs = {
      "migrations/app/refs/eu/prod.json": JSON.stringify({
        hash: hashAfter("init"),
        invariants: ["backfill"],
      }),
    };
    const { run, read, tool } = await migrationProject({ ...SHOP, ...refs }, "", "prisma");
    await run(`migration ref set eu/prod ${id("orders")}`);
    expect(JSON.parse(read("migrations/app/refs/eu/prod.json"))).toEqual({
      hash: hashAfter("orders"),
      invariants: ["backfill"],
    });
    expect((await run("migration apply --to eu/prod")).json.error.why).toContain("backfill");
    await run("migration ref promote staging production");
    expect(JSON.parse(await tool("prisma-next migrate --to production --json")).markerHash).toBe(
      hashAfter("merge_stock"),
    );
  });

  test("it runs under the lock timeout, and the blocker is named", async () => {
    const { run, witness } = await migrationProject(
      {
        ...SHOP,
        "studio.config.json": '{"migrations": {"lockTimeoutMs": 1000, "lockRetries": 0}}',
      },
      "",
      "prisma",
    );
    await run(`migration apply --no-rehearse --to ${id("orders")}`);
    const blocker = await connect(`${witness.url}&application_name=the-blocker`);
    await blocker.query("BEGIN; TABLE customer");
    const { json } = await run("migration apply --no-rehearse --to production").finally(() =>
      blocker.end(),
    );
    expect(json.error).toMatchObject({
      code: "lock_timeout",
      why: expect.stringContaining("the-blocker"),
    });
  });
});

test("without its command the project is read, and not changed", async () => {
  const { run, tables } = await migrationProject(SHOP);
  expect(
    (await run("migration plan --to staging")).json.migrations.map((migration) => migration.id),
  ).toEqual([...TO_PRODUCTION, id("merge_stock")]);
  for (const line of ["migration apply --allow all", "db init", "db sign"])
    expect((await run(line)).json.error.code, line).toBe("tool_missing");
  expect(await tables()).toEqual([]);
});

test("an edited operation fails its hash", async () => {
  const file = fileOf("orders", "ops.json");
  const { run } = await migrationProject({ ...SHOP, [file]: SHOP[file].replace("NOT NULL", "") });
  expect(await run("migration status")).toMatchObject({
    code: 1,
    json: { error: { message: expect.stringContaining(`${id("orders")}/migration.json:6`) } },
  });
});

test("the older refs.json, and the upcoming layout without hash prefixes, are read", async () => {
  const withoutRefs = Object.entries(SHOP).filter(([file]) => !file.includes("/refs/"));
  const older = await migrationProject({
    ...Object.fromEntries(withoutRefs),
    "migrations/refs.json": JSON.stringify({ production: hashAfter("customer_phone") }),
  });
  expect((await older.run("migration status --to production")).json.pending).toEqual(TO_PRODUCTION);

  const upcoming = withoutRefs
    .filter(([file]) => /(ops|migration)\.json$/.test(file))
    .map(([file, text]) => {
      if (file.endsWith("ops.json")) return [file, text];
      const manifest = JSON.parse(text.replaceAll("sha256:", ""));
      return [
        file,
        JSON.stringify({
          ...manifest,
          migrationHash: migrationHashOf(
            manifest,
            JSON.parse(SHOP[file.replace("migration.json", "ops.json")]),
          ),
        }),
      ];
    });
  const { run } = await migrationProject(Object.fromEntries(upcoming));
  await run(`migration ref set production ${hashAfter("customer_phone")}`);
  expect((await run("migration status --to production")).json).toMatchObject({
    pending: TO_PRODUCTION,
    refs: { production: hashAfter("customer_phone").slice(7) },
  });
});

test("a rollback makes what it undid pending again, and an unknown marker is off the graph", async () => {
  const first = hashAfter("init");
  const second = hashAfter("orders");
  const undo = edge("undo", second, first, [
    {
      label: "Undo",
      operationClass: "destructive",
      execute: [{ sql: "SELECT $1", params: ["it's"] }],
    },
  ]);
  const row = (name, to) =>
    `('app', '${name}', '${JSON.parse({ ...SHOP, ...undo }[`migrations/app/${name}/migration.json`]).migrationHash}', '${to}')`;
  const { run, states, witness } = await migrationProject(
    { ...SHOP, ...undo },
    `CREATE SCHEMA prisma_contract; CREATE TABLE prisma_contract.marker AS SELECT 'app' AS space, '${first}' AS core_hash, '{}'::text[] AS invariants;
     CREATE TABLE prisma_contract.ledger (space text, migration_name text, migration_hash text, destination_core_hash text, id serial, created_at timestamptz);
     INSERT INTO prisma_contract.ledger VALUES ${row(id("init"), first)}, ${row(id("orders"), second)}, ${row("undo", first)}`,
  );
  expect((await states()).filter((state) => !state.endsWith("pending"))).toEqual([
    `${id("init")}:applied`,
  ]);
  await witness.rows("UPDATE prisma_contract.marker SET core_hash = 'sha256:unknown'");
  expect(await run("migration status")).toMatchObject({
    code: 1,
    json: { offGraph: "sha256:unknown" },
  });
});

test("paths are shortest, go out of their way for an invariant, and cycles are drawn as rollbacks", () => {
  const graph = new StateGraph(
    ["ab", "bc", "ac", "bb!", "ca"].map((name) => ({
      id: name,
      from: name[0],
      to: name[1],
      invariants: name[2] ? ["x"] : [],
    })),
  );
  const path = (...args) => graph.path(...args)?.map((step) => step.id);
  expect([path("a", "c"), path("a", "c", ["x"]), path("c", "b"), path("a", "z")]).toEqual([
    ["ac"],
    ["ab", "bb!", "bc"],
    ["ca", "ab"],
    undefined,
  ]);
  expect(
    graph
      .toNodes()
      .filter((node) => node.returnsTo)
      .map((node) => node.id),
  ).toEqual(["bb!", "ca"]);
});
