// What says where a database is: URLs, .env and known_hosts. Nothing here connects.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { hidePasswords } from "../../server/base/errors";
import { readEnvFiles } from "../../server/config/env-files";
import { judgeHostKey, parseKnownHosts } from "../../server/databases/shared/ssh/known-hosts";
import { withDatabaseInPath } from "../../server/databases/shared/url-parts";
import { engineFor } from "../../server/runtime/engines";
import { anyText, listOf, maybe, mutated, oneOf, sequence, words } from "./mutations";
import { defineTarget } from "./target";

const parameter = sequence(
  oneOf(
    ...words(`sslmode ssl-mode ssl tls host port user password options connect_timeout schema
      application_name target_session_attrs charset timezone socket replicaSet w mode busy_timeout
      constructor __proto__`),
  ),
  "=",
  fc.oneof(oneOf(...words(`require disable true ro 0 5 -c%20a=b {"a":1} null a@b %00 %`)), anyText),
);
const query = maybe(sequence("?", listOf(parameter, "&", 3)));
const host = sequence(oneOf("localhost", "db.example", "[::1]"), oneOf("", ":5432", ":99999"));
const urlText = fc.oneof(
  {
    weight: 4,
    arbitrary: sequence(
      oneOf(...words("postgres postgresql mysql mariadb mongodb mongodb+srv")),
      "://",
      maybe(sequence("ada:", anyText, "@")),
      listOf(host, ",", 2, 1),
      maybe("/shop"),
      query,
    ),
  },
  sequence(oneOf("file:", "sqlite:", "file://", "sqlite://"), oneOf("a.db", "./a%20b.db"), query),
);
const URL_MARKS = words(": / ? & = @ # % , [ ] } :// ${ %00 %ff ?user=@ &abcd=@ /? password=");

export const url = defineTarget({
  inputs: (longest) => mutated(urlText, URL_MARKS, longest),
  read(text, folder) {
    hidePasswords(text);
    // With a home of its own, so that none of the developer's files is read.
    engineFor(text).checkUrl(text, folder, { HOME: folder });
    withDatabaseInPath(text, "other");
  },
});

const variable = oneOf(...words("A B C DATABASE_URL a.b constructor toString __proto__"));
const reference = fc.oneof(
  sequence("$", variable),
  sequence("${", variable, oneOf("}", ":-x}", "-}")),
);
const value = listOf(fc.oneof(reference, anyText), "", 3);
const envLine = fc.oneof(
  sequence(maybe("export "), variable, oneOf("=", " = ", ": "), value, maybe(" # a")),
  oneOf('"', "'", "`").chain((quote) => sequence(variable, "=", quote, value, quote)),
  oneOf("", "# a", "A"),
);
const ENV_MARKS = [...words('= " \' ` # } $ ${ ${A:- $A \\$ \\" A='), "\nA=", "\n?", "export "];

export const env = defineTarget({
  inputs: (longest) => mutated(listOf(envLine, "\n", 6), ENV_MARKS, longest),
  read(text, folder) {
    const file = join(folder, ".env");
    writeFileSync(file, text);
    for (const found of Object.values(readEnvFiles([file], { C: "c" }).variables)) {
      assert.equal(typeof found, "string");
      assert.doesNotMatch(found, /\[native code\]|\[object Object\]/);
    }
  },
});

const KEY = Buffer.from("a made-up key");
const HOST = `${"a".repeat(60)}.example`;
const pattern = oneOf(HOST, `[${HOST}]:2222`, "*.example", "!a*", "a?a*", "|1|c2FsdA==|aGFzaA==");
const knownLine = sequence(
  oneOf("", "", "@revoked ", "@cert-authority ", "# "),
  listOf(pattern, ",", 3, 1),
  " ssh-ed25519 ",
  oneOf(KEY.toString("base64"), "b3RoZXI="),
  maybe(" a comment"),
);

export const knownHosts = defineTarget({
  inputs: (longest) =>
    mutated(listOf(knownLine, "\n"), words("* ? *a *? ! , | |1| [ ] ( \\ @ = #"), longest),
  read(text) {
    const known = parseKnownHosts(text);
    if (judgeHostKey(known, HOST, 2222, KEY).kind === "known")
      assert.ok(known.some(({ marker, key }) => marker === "" && key.equals(KEY)));
  },
});
