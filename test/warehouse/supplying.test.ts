/** One report asks for everything: the next one, with all that supplied, names nothing that the first could have. */
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { compileWarehouse } from '../../src/codegen/warehouse';
import { SourceFile } from '../../src/compiler';
import { readSqlInput } from '../../src/project/inputs';

const { TEST_WAREHOUSES } = process.env;
const compile = (files) => compileWarehouse(files, { guessDatabases: {} });
const errors = ({ diagnostics }) =>
  diagnostics.filter(({ severity, code }) => severity === 'error' && code !== 'sql-blocked');
const place = ({ file, line, code }) => `${file}:${line} ${code}`;
const lower = (objects) => objects.map(({ name }) => name.toLowerCase());

/** Causes that take a table's real columns or types to see. The size of a notebook takes its finished code. */
const NEEDS_COLUMNS =
  /column|conversion|operand|invalid-|unsupported-(function|method)|needs-python|per-row|for-(xml|json)|grouped|updatable|system-time|current-of|catalog-function|arguments|correlation|too-large/;

function expectNothingNew(first, second, files) {
  const had = new Set(errors(first).map(place));
  const byPath = new Map(files.map((file) => [file.path, file]));
  // Dynamic SQL on a missing table may be left to the run, and is then not looked into.
  const isStatic = ({ file, line }) => byPath.has(file) && !/\bexec/i.test(byPath.get(file).lineText(line));
  // A policy shows only the first fault of its function, which lists them all under its own name.
  const policies = new Set(second.objects.flatMap(({ kind, source }) => (kind === 'policy' ? [source] : [])));
  const fresh = errors(second).filter((each) => isStatic(each) && !policies.has(each.file) && !had.has(place(each)));
  expect(fresh.filter(({ code, missing }) => !missing && !NEEDS_COLUMNS.test(code)).map(place)).toEqual([]);
  const asked = lower(first.missing);
  expect(
    lower(fresh.flatMap(({ missing }) => (missing ? [{ name: missing }] : []))).filter((name) => !asked.includes(name)),
  ).toEqual([]);
}

/** Takes away the files that hold only tables, and compares the report with that of the whole. */
function checkWithoutTables(files) {
  const whole = compile(files);
  const kept = new Set(whole.objects.filter(({ kind }) => kind !== 'table').map(({ source }) => source));
  const tables = new Set(whole.objects.filter(({ source }) => !kept.has(source)).map(({ source }) => source));
  const rest = files.filter(({ path }) => !tables.has(path));
  const first = compile(rest);
  expect(first.missing.length).toBeGreaterThan(whole.missing.length);
  expectNothingNew(first, whole, rest);
  // Nor does the first report invent a cause.
  const real = new Set(errors(whole).map(place));
  expect(
    errors(first)
      .filter((each) => !each.missing && !real.has(place(each)))
      .map(place),
  ).toEqual([]);
  expect(
    lower(first.missing).filter((name) => ![...lower(whole.objects), ...lower(whole.missing)].includes(name)),
  ).toEqual([]);
}

it('holds for the example without its tables', () => checkWithoutTables(readSqlInput('sql').files));

it("does not ask for the table that dynamic SQL renames another to, or for SQL Server's own procedure", () => {
  const asked = (body) => lower(compile([new SourceFile('a.sql', `CREATE PROCEDURE p AS ${body}`)]).missing);
  for (const names of [`''dbo.A'', ''B''`, `@objname = N''dbo.A'', @newname = N''B''`]) {
    const rename = `EXEC('EXEC dbo.sp_rename ${names}')`;
    expect(asked(`${rename} SELECT x FROM dbo.B`)).toEqual(['dbo.a']);
    expect(asked(`${rename} EXEC('CREATE TABLE dbo.A (x int)') EXEC(@@SERVERNAME) SELECT x FROM dbo.B`)).toEqual([]);
  }
});

describe.skipIf(!TEST_WAREHOUSES)('on public warehouses (needs TEST_WAREHOUSES)', { timeout: 900_000 }, () => {
  const read = (name) => readSqlInput(join(TEST_WAREHOUSES, name)).files;

  it.each(['wwidw', 'wwioltp', 'baraa/scripts', 'ceds', 'procfwk', 'direct/Direct_Framework'])(
    'holds for %s without its tables',
    (name) => checkWithoutTables(read(name)),
  );

  it.each(['ceds', 'rdb', 'ntbs/source'])('holds for %s once its missing tables are made from the report', (name) => {
    const files = read(name);
    const first = compile(files);
    const quoted = (part) => `[${part.replaceAll(']', ']]')}]`;
    const ddl = first.missing
      .filter(({ kind, server }) => kind === 'table' && !server)
      .map(({ parts, columns }) => {
        const list = (columns.length > 0 ? columns : ['Any']).map((column) => `${quoted(column)} nvarchar(100)`);
        return `CREATE TABLE ${parts.map(quoted).join('.')} (${list.join(', ')})`;
      });
    const second = compile([...files, new SourceFile('missing.sql', ddl.join('\nGO\n'))]);
    expect(second.missing.filter(({ kind, server }) => kind === 'table' && !server)).toEqual([]);
    expectNothingNew(first, second, files);
  });
});
