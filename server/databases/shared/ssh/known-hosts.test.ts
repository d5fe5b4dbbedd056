import { expect, test } from "vitest";
import { judgeHostKey, parseKnownHosts } from "./known-hosts";

const KEY = "ssh-ed25519 AAAA";
const OTHER = "ssh-ed25519 BBBB";

test.each([
  [`db.example ${KEY} a comment`, 22, "known"],
  [`# note\r\n\r\n  other,DB.example\t${KEY}\r\n`, 22, "known"],
  [`[db.example]:2222 ${KEY}`, 2222, "known"],
  [`[db.example]:2222 ${KEY}`, 22, "unknown"],
  [`[db.example]:2222 ${KEY}`, 2223, "unknown"],
  [`db.example ${KEY}`, 2222, "known"],
  [`db.example ${OTHER}`, 2222, "unknown"],
  [`db.example ${KEY}\n[db.example]:2222 ${OTHER}`, 2222, "changed"],
  [`*.exampl? ${KEY}`, 22, "known"],
  [`*.example,!db.* ${KEY}`, 22, "unknown"],
  [`dbXexample,db.example.org ${KEY}`, 22, "unknown"],
  [`#db.example ${KEY}`, 22, "unknown"],
  [`db.example ${OTHER}`, 22, "changed"],
  [`db.example ${OTHER}\ndb.example ${KEY}`, 22, "known"],
  [`db.example ${KEY}\n@revoked * ${KEY}`, 22, "revoked"],
  [`@cert-authority db.example ${KEY}`, 22, "unknown"],
  [`@other db.example ${KEY}`, 22, "unknown"],
])("%j on port %i: %s", (text, port, kind) => {
  const key = Buffer.from("AAAA", "base64");
  expect(judgeHostKey(parseKnownHosts(text), "db.example", port, key).kind).toBe(kind);
});
