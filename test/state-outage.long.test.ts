import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { startServer } from "./support/server";
import { actionRequest, bearer, createTeam, openEvents, PASSWORD } from "./support/team";

const OUR_SQL = /studio_team|Failed query|select "|params:/i;

test("an outage of the state database is announced, and no answer quotes the studio's SQL", async () => {
  const notices = [];
  const hook = createServer(async (request, response) => {
    notices.push((await json(request)).alert);
    response.end();
  });
  await once(hook.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void hook.close());
  const state = await startServer();
  onTestFinished(() => state.stop());
  const webhookUrl = `http://127.0.0.1:${hook.address().port}`;
  const team = await createTeam("", {
    env: { STUDIO_STATE_URL: state.url("postgres") },
    config: { alerts: { webhookUrl, forMs: 1000, recoverMs: 1000 } },
  });
  const studio = await team.serve();
  onTestFinished(async () => void (await studio.stop()));
  const { admin } = await studio.people({});
  const { token } = (await team.run("token", "create", "ci", "--role", "admin")).json;
  const stream = await openEvents(studio.origin, admin);
  onTestFinished(stream.close);

  await state.halt();
  const page = { ...admin, Accept: "text/html" };
  const answers = await Promise.all([
    fetch(`${studio.origin}/db/staging/monitoring`, { headers: page }),
    fetch(`${studio.origin}/api/v1/databases/staging/monitor`, { headers: admin }),
    fetch(`${studio.origin}/api/v1/databases/staging/monitor`, { headers: bearer(token) }),
    fetch(`${studio.origin}/connect`, actionRequest("testWebhookAction", {}, admin)),
    fetch(`${studio.origin}/welcome?link=any`, { headers: { Accept: "text/html" } }),
    studio.post("/login", { email: "admin@example.com", password: PASSWORD }),
  ]);
  for (const answer of answers) {
    const text = await answer.text();
    expect(text, answer.url).toContain("state database");
    expect(text, answer.url).not.toMatch(OUR_SQL);
  }
  await expect.poll(() => stream.text).toContain('{"type":"state","isDown":true}');
  await expect.poll(() => notices).toMatchObject([{ rule: "state-unreachable", state: "firing" }]);
  expect(studio.output.stderr).toContain("state database cannot be reached");

  await state.launch();
  await expect.poll(() => stream.text).toContain('{"type":"state","isDown":false}');
  await expect.poll(() => notices.map((notice) => notice.state)).toEqual(["firing", "resolved"]);
  expect((await studio.as(admin)("/databases/staging/monitor")).status).toBe(200);
});
