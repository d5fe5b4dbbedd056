import { isKnex, nativePoolOf, watchKnex } from "./knex.js";
import { isMariadbPool, watchMariadbPool } from "./mariadb.js";
import { isMongoClient, watchMongoClient } from "./mongodb.js";
import { mongooseConnectionOf, watchMongoose } from "./mongoose.js";
import { mysql2PoolOf, watchMysql2Pool } from "./mysql2.js";
import { isPgPool, watchPgPool } from "./pg.js";
import { isPostgresJs, watchPostgresJs } from "./postgres-js.js";
import type { Recorder, Watched } from "./recorder.js";
import { totalGauges } from "./replaceable.js";
import { isSequelize, watchSequelize } from "./sequelize.js";
import { isDataSource, watchDataSource } from "./typeorm.js";

const UNWATCHED: Watched = {
  gauges: () => totalGauges([]),
  checkouts: () => [],
  ended: () => true,
};

/**
 * The pool behind an object that is only another form of it, so that both are measured once: the
 * promise form of a mysql2 pool, a Mongoose instance, or a Knex that was given a driver's pool.
 */
export function innerPoolOf(target: object): object | undefined {
  const native = isKnex(target) ? nativePoolOf(target) : undefined;
  return mysql2PoolOf(native ?? target) ?? mongooseConnectionOf(target) ?? native;
}

function watchKnown(target: object, recorder: Recorder): Watched | undefined {
  if (isPgPool(target)) return watchPgPool(target, recorder);
  if (isMongoClient(target)) return watchMongoClient(target, recorder);
  if (isMariadbPool(target)) return watchMariadbPool(target, recorder);
  if (isKnex(target)) return watchKnex(target, recorder);
  if (isSequelize(target)) return watchSequelize(target, recorder);
  if (isDataSource(target)) return watchDataSource(target, recorder);
  if (isPostgresJs(target)) return watchPostgresJs(target, recorder);
  const mongoose = mongooseConnectionOf(target);
  if (mongoose) return watchMongoose(mongoose, recorder);
  const mysql2Pool = mysql2PoolOf(target);
  return mysql2Pool && watchMysql2Pool(mysql2Pool, recorder);
}

export function watch(target: object, recorder: Recorder): Watched {
  const watched = watchKnown(target, recorder);
  if (watched) return watched;
  recorder.settings.warn(
    "Nothing is measured: instrument() takes a pg.Pool, a pool of mysql2, mariadb or postgres.js, a MongoClient or Mongoose. On PostgreSQL, MySQL and MariaDB it also takes Knex, Sequelize or a TypeORM DataSource.",
  );
  return UNWATCHED;
}
