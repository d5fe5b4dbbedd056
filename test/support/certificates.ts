import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "./project";

export const KEY_PASSWORD = "key-secret";

const NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2";
const AUTHORITY =
  "[ca]\ndefault_ca=own\n[own]\ndatabase=index.txt\ncertificate=ca.crt\nprivate_key=ca.key\ndefault_md=sha256\ndefault_crl_days=2\n";

/**
 * Writes an authority `ca`, which signs `server` (for localhost) and `client` (for the role
 * `certified`), and an unrelated authority `stranger`. `revoked.crl` and the folder `crls` revoke
 * the server, and `empty.crl` nothing.
 */
export function writeCertificates(root: string) {
  const openssl = (line: string) =>
    execFileSync("openssl", line.split(" "), { cwd: root, stdio: "ignore" });
  const create = (name: string, rest: string) =>
    openssl(`req -x509 ${NEW_KEY} -keyout ${name}.key -out ${name}.crt ${rest}`);
  const signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE";
  create("ca", "-subj /CN=ca");
  create("stranger", "-subj /CN=stranger");
  create("server", `-subj /CN=server -addext subjectAltName=DNS:localhost ${signed}`);
  create("client", `-subj /CN=certified ${signed}`);
  openssl(`pkey -in client.key -aes256 -passout pass:${KEY_PASSWORD} -out locked.key`);
  openssl(
    `pkcs12 -export -in client.crt -inkey client.key -passout pass:${KEY_PASSWORD} -out client.p12`,
  );

  writeFiles(root, { "ca.cnf": AUTHORITY, "index.txt": "" });
  mkdirSync(join(root, "crls"));
  openssl("ca -config ca.cnf -gencrl -out empty.crl");
  openssl("ca -config ca.cnf -revoke server.crt");
  openssl("ca -config ca.cnf -gencrl -out revoked.crl");
  openssl("ca -config ca.cnf -gencrl -out crls/revoked.crl");
  openssl("rehash crls");
}
