import { csv, json, textFile, xlsx, xlsxArchive } from "./files";
import { otlpJson, otlpProtobuf } from "./metrics";
import { mysqlSql, postgresSql, shellLiteral, shellScript, sqliteSql } from "./scripts";
import { env, knownHosts, url } from "./settings";

export const TARGETS = {
  csv,
  json,
  "text-file": textFile,
  xlsx,
  "xlsx-archive": xlsxArchive,
  "shell-literal": shellLiteral,
  "shell-script": shellScript,
  postgres: postgresSql,
  mysql: mysqlSql,
  sqlite: sqliteSql,
  url,
  env,
  "known-hosts": knownHosts,
  "otlp-protobuf": otlpProtobuf,
  "otlp-json": otlpJson,
};
