import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from 'pg';
import { afterAll, describe, expect, it } from 'vitest';
import { initProject } from '../../src/cli/init';
import { compilerFor, compileWarehouse } from '../../src/codegen/warehouse';
import { typeText } from '../../src/compiler/catalog/type-names';
import { SourceFile } from '../../src/compiler/text/source-file';
import { startNativePostgres } from '../../src/local/postgres';
import { pull, takeSnapshot } from '../../src/local/pull';
import { readJobs } from '../../src/local/pull/agent';
import { CATALOG_QUERIES } from '../../src/local/pull/catalog';
import { query, type Server } from '../../src/local/server/connection';
import { loadProject } from '../../src/project/load';
import { readSqlFiles } from '../../src/project/sql-files';
import { makeProject, removeProjects } from '../support/project';
import { batchesOf, dropDatabases, inDatabase, loadWhatItAccepts, makeDatabase, MSSQL, urlOf } from './support';

const WAREHOUSES = process.env.TEST_WAREHOUSES ?? '';

afterAll(removeProjects);

it('drafts a registry from PostgreSQL that a project accepts', async () => {
  const postgres = await startNativePostgres();
  try {
    const client = new Client(postgres.url);
    await client.connect();
    await client.query(`
      CREATE TABLE "Worker" ("Site" int, "Id" int, "CreatedAt" timestamptz, "UpdatedAt" timestamptz, PRIMARY KEY ("Id", "Site"));
      INSERT INTO "Worker" SELECT 1, i FROM generate_series(1, 1234) i;
      CREATE SCHEMA old; CREATE TABLE old.worker (id int PRIMARY KEY, created_at timestamp);
      CREATE TABLE reading (at date) PARTITION BY RANGE (at); CREATE TABLE reading_rest PARTITION OF reading DEFAULT;
      ANALYZE`);
    await client.end();
    const dir = join(makeProject(), 'site');
    expect(initProject({ dir, ci: 'none', pulled: await takeSnapshot({ from: postgres.url }) }).errors).toEqual([]);
    expect(loadProject(dir).sources[0].registry.tables).toMatchObject([
      { source_table: 'worker', is_full_load: true },
      {
        primary_key_columns: ['Id', 'Site'],
        watermark_expression: 'COALESCE("UpdatedAt", "CreatedAt")',
        comment: 'About 1,000 rows.',
      },
      { source_table: 'reading', is_full_load: true },
    ]);
    await expect(takeSnapshot({ from: postgres.url.replace(postgres.password, 'wrong') })).rejects.toThrow(
      'The login is at fault',
    );
  } finally {
    await postgres.stop();
  }
});

/** Each object's code, and each table's columns and keys, without what says where it came from or depends on letter case, as snake_case does. */
function converted(files: readonly SourceFile[]): Map<string, unknown> {
  const { objects, code } = compileWarehouse(files, { run: [] });
  const compiler = compilerFor(files, {});
  const described = objects.flatMap(({ name, kind, status }): [string, unknown][] => {
    const definition = compiler.catalog.get(name.toLowerCase());
    const product = definition && compiler.compile(definition).product;
    if (status !== 'converted' || kind === 'script') return [];
    // Babelfish does not keep which index is clustered. pull.slow.test.ts covers that on a stand-in.
    const text = (code.get(name) ?? '')
      .replace(/,\s*cluster_by=\[[^\]]*\]/, '')
      .replace(/^\s*(#|--).*\n|,? ?line=\d+|(Key|Check)\(\s*"[^"]*"/gim, '')
      .replace(/\s+|,(?=\s*[)\]])/g, '');
    const shape = product?.kind === 'table' && {
      columns: product.columns.map((column) => [
        column.name,
        typeText(column.type),
        column.nullable,
        column.identity,
        !!column.default,
      ]),
      keys: product.rules.map(({ columns }) => columns.join()).sort(),
    };
    return [[name.toLowerCase(), { shape, code: text.toLowerCase().replaceAll('_', '') }]];
  });
  return new Map(described);
}

async function pulledFiles(database: string): Promise<readonly SourceFile[]> {
  const dir = makeProject({ 'lakewright.yml': 'name: pulled' });
  await pull(dir, { from: urlOf(database) });
  expect(await pull(dir, { from: urlOf(database) })).toMatchObject({ added: [], changed: [], removed: [], edited: [] });
  return loadProject(dir).sqlFiles;
}

describe.skipIf(!MSSQL)('pull (needs TEST_MSSQL)', () => {
  afterAll(dropDatabases);

  it('gives what converting the scripts gives', async () => {
    const script = readFileSync(join(__dirname, 'yard.sql'), 'utf8');
    expect(converted(await pulledFiles(await makeDatabase('yard', script)))).toEqual(
      converted([new SourceFile('yard.sql', script)]),
    );
  });

  it('follows a name into another database', async () => {
    const other = await makeDatabase(
      'other',
      'CREATE TABLE dbo.Rate (Id int IDENTITY(5, 2), Code varchar(3))\nCREATE UNIQUE INDEX u ON dbo.Rate (Id) WHERE Id > 0',
    );
    const files = await pulledFiles(
      await makeDatabase('own', `CREATE PROCEDURE dbo.Rates AS SELECT Code FROM ${other}.dbo.Rate`),
    );
    expect(files.map(({ text }) => text).join('')).toMatch(
      /\[Id\] int IDENTITY\(5, 2\)[^]*UNIQUE INDEX.*WHERE.*> ?\(?0/,
    );
  });

  it('says whether the login or the database is at fault', async () => {
    const wrong = Object.assign(new URL(urlOf('master')), { password: 'not-it' }).href;
    await expect(takeSnapshot({ from: wrong })).rejects.toThrow('The login is at fault');
    await expect(takeSnapshot({ from: urlOf('no_such_database') })).rejects.toThrow('The database is at fault');
  });

  it('reads the views that Babelfish lacks, from tables with the columns that Microsoft documents', async () => {
    const database = await makeDatabase('views', readFileSync(join(__dirname, 'system-views.sql'), 'utf8'));
    await inDatabase(database, async (real) => {
      const server: Server = { ...real, run: (batch) => real.run(batch.replace(/\b(sys|msdb\.dbo)\./g, 'dbo.its_')) };
      const read = async (view: keyof typeof CATALOG_QUERIES) => (await query(server, CATALOG_QUERIES[view]!))[0];
      expect(await read('synonyms')).toEqual({ object: 1, target: '[a].[b]' });
      expect(await read('masks')).toEqual({ object: 1, column: 2, mask: 'email()' });
      expect(await read('sequences')).toMatchObject({
        schema: 'dbo',
        type: 'int',
        start: '5',
        step: '2',
        max: '99',
        cycle: false,
      });
      expect(await read('predicates')).toMatchObject({
        table: 2,
        kind: 'BLOCK',
        operation: 'AFTER INSERT',
        enabled: true,
      });
      const [{ script }] = await readJobs(server);
      expect(script).toMatch(
        /sp_add_jobstep[^]*@command = N'EXEC dbo.Load'[^]*sp_add_jobschedule[^]*@active_start_time = 20000/,
      );
    });
  });
});

describe.skipIf(!MSSQL || !WAREHOUSES)('pull of WideWorldImportersDW (needs TEST_MSSQL and TEST_WAREHOUSES)', () => {
  afterAll(dropDatabases);

  it('gives what converting its scripts gives, for all that the server accepts', async () => {
    // No server here has the filegroups and partition scheme, and Babelfish has no EXECUTE AS. Neither changes a conversion.
    const batches = readSqlFiles(join(WAREHOUSES, 'wwidw'))
      .filter(({ path }) => !/PostDeploymentScripts|Storage/.test(path))
      .flatMap(({ text }) => batchesOf(text.replace(/WITH EXECUTE AS OWNER| ON \[PS_Date\] \([^)]*\)/g, '')))
      .filter((batch) => !/sp_addextendedproperty|CREATE (NON)?CLUSTERED/.test(batch));
    const database = await makeDatabase('wwidw');
    const refused = await loadWhatItAccepts(database, batches);
    const accepted = batches
      .filter((batch) => !refused.has(batch))
      .map((batch, index) => new SourceFile(`${index}.sql`, batch));
    const expected = converted(accepted);
    console.log(
      `The server accepts ${accepted.length} of ${batches.length} batches, and ${expected.size} objects convert from those.`,
    );
    expect(expected.size).toBeGreaterThan(35);
    expect(converted(await pulledFiles(database))).toEqual(expected);
  });
});
