/** The forms that keep a nightly run fast. test/conformance checks their rows. */
import { describe, expect, it } from 'vitest';
import { orderSteps } from '../../src/codegen/graph/order';
import { compileWarehouse } from '../../src/codegen/warehouse';
import { SourceFile } from '../../src/compiler/text/source-file';

const TABLES = `
CREATE TABLE dbo.Log (RunId int IDENTITY PRIMARY KEY, Step varchar(40), Done bit)
CREATE TABLE dbo.Sale (Id int PRIMARY KEY, Region varchar(10), Amount int)
CREATE TABLE dbo.Staged (Id int, Region varchar(10), Amount int)
CREATE TABLE dbo.Dim (DimKey int IDENTITY PRIMARY KEY, Region varchar(10))`;
const LOGGING = [
  'CREATE PROCEDURE dbo.Started @step varchar(40), @run int OUTPUT AS INSERT dbo.Log (Step) VALUES (@step); SET @run = SCOPE_IDENTITY()',
  'CREATE PROCEDURE dbo.Ended @run int AS UPDATE dbo.Log SET Done = 1 WHERE RunId = @run',
];

function compile(batches: string[], options = {}) {
  const warehouse = compileWarehouse(
    [new SourceFile('a.sql', [TABLES, ...LOGGING, ...batches].join('\nGO\n'))],
    options,
  );
  expect(warehouse.diagnostics.filter(({ severity }) => severity === 'error')).toEqual([]);
  return warehouse;
}
const codeOf = (body: string) => compile([`CREATE PROCEDURE dbo.P AS ${body}`]).code.get('dbo.P');

describe('tasks that write one log', () => {
  const START = "DECLARE @run int; EXEC dbo.Started 'x', @run OUTPUT";
  const sharesOf = (body: string, options = {}) =>
    compile([`CREATE PROCEDURE dbo.P AS ${body}`], options).tasks.find(({ key }) => key === 'dbo_p').shares;

  it('run side by side, forty at once, and before a reader of the log', () => {
    const loads = Array.from({ length: 40 }, (_, n) => [
      `CREATE TABLE dbo.T${n} (Id int)`,
      `CREATE PROCEDURE dbo.Load${n} AS ${START}; INSERT dbo.T${n} SELECT Id FROM dbo.Staged; EXEC dbo.Ended @run`,
    ]);
    const { tasks } = compile([...loads.flat(), 'CREATE PROCEDURE dbo.Audit AS SELECT COUNT(*) FROM dbo.Log']);
    const { steps } = orderSteps(tasks);
    expect(steps.filter(({ key }) => key.startsWith('dbo_load')).map(({ dependsOn }) => dependsOn)).toEqual(
      Array(40).fill(['schema']),
    );
    expect(steps.find(({ key }) => key === 'dbo_audit').dependsOn).toHaveLength(40);
  });

  it('take turns with a writer that does not share it', () => {
    const step = (key, shares) => ({ key, reads: [], writes: ['log'], shares: shares ? ['log'] : [] });
    const { steps } = orderSteps([
      step('a', true),
      step('b', true),
      step('purge', false),
      step('c', true),
      step('d', true),
    ]);
    expect(steps.map(({ dependsOn }) => dependsOn)).toEqual([[], [], ['a', 'b'], ['purge'], ['purge']]);
  });

  it.each([
    [
      'after a rollback',
      `${START}; BEGIN TRY BEGIN TRAN; COMMIT END TRY BEGIN CATCH IF @@TRANCOUNT > 0 ROLLBACK; EXEC dbo.Ended @run END CATCH`,
    ],
    ['by appending in a transaction', `BEGIN TRAN; INSERT dbo.Log (Step) SELECT 'x'; COMMIT`],
  ])('share it %s', (_, body) => expect(sharesOf(body)).toEqual(['dbo.log']));

  it.each([
    ['reads it', `${START}; SELECT @run = MAX(RunId) FROM dbo.Log`],
    ["updates another's row", `${START}; SET @run = 7; EXEC dbo.Ended @run`],
    ['updates by name', `${START}; UPDATE dbo.Log SET Done = 1 WHERE Step = 'x'`],
    ['updates in a transaction', `${START}; BEGIN TRAN; EXEC dbo.Ended @run; COMMIT`],
    [
      'updates before its rollback',
      `${START}; BEGIN TRY BEGIN TRAN; COMMIT END TRY BEGIN CATCH EXEC dbo.Ended @run; ROLLBACK END CATCH`,
    ],
    ['deletes from it', `${START}; DELETE dbo.Log WHERE RunId = @run`],
  ])('do not when one %s, unless the project says so', (_, body) => {
    expect(sharesOf(body)).toEqual([]);
    expect(sharesOf(body, { sharedTables: ['[Log]'] })).toEqual(['dbo.log']);
  });
});

it.each([
  ['a scan is checked before it is appended', 'INSERT dbo.Sale SELECT * FROM dbo.Staged WHERE Id > 0', /db\.append/],
  [
    'a join is run only once',
    'INSERT dbo.Sale SELECT s.* FROM dbo.Staged s JOIN dbo.Dim d ON d.DimKey = s.Id',
    /db\.write/,
  ],
  ['so is a query of chance', 'INSERT dbo.Sale (Id) SELECT RAND() * 100 FROM dbo.Staged', /db\.write/],
  ['scalars are buffered', 'DECLARE @n int = 1; INSERT dbo.Staged (Id) SELECT @n + 1', /db\.insert_rows/],
  ['an aggregate of none is not', 'INSERT dbo.Staged (Id) SELECT COUNT(*)', /db\.write/],
  [
    'a MERGE with an identity keeps its arms',
    'MERGE dbo.Dim t USING dbo.Staged s ON t.Region = s.Region WHEN NOT MATCHED THEN INSERT (Region) VALUES (s.Region) WHEN NOT MATCHED BY SOURCE THEN DELETE;',
    /MERGE INTO dbo\.dim AS t[^]*WHEN NOT MATCHED BY SOURCE THEN DELETE/,
  ],
  [
    'a series does not recurse',
    'WITH n AS (SELECT 1 AS i UNION ALL SELECT i + 2 FROM n WHERE i < 50) SELECT i FROM n',
    /sequence\(/,
  ],
  [
    'doubling does',
    'WITH n AS (SELECT 1 AS i UNION ALL SELECT i * 2 FROM n WHERE i < 50) SELECT i FROM n',
    /WITH RECURSIVE/,
  ],
  [
    'so do months',
    "WITH n AS (SELECT CAST('20240131' AS date) AS d UNION ALL SELECT DATEADD(month, 1, d) FROM n WHERE d < '20250101') SELECT d FROM n",
    /WITH RECURSIVE/,
  ],
  [
    'batches are one DELETE',
    'WHILE 1 = 1 BEGIN DELETE TOP (9) dbo.Sale WHERE Id < 5; IF @@ROWCOUNT = 0 BREAK END',
    /DELETE FROM dbo\.sale/,
  ],
  ['unless each is seen', 'WHILE 1 = 1 BEGIN DELETE TOP (9) dbo.Sale; IF @@ROWCOUNT = 0 BREAK; PRINT 1 END', /LIMIT 9/],
  [
    'text is grouped exactly first',
    'SELECT Region, SUM(Amount) AS Total FROM dbo.Sale GROUP BY Region',
    /GROUP BY Sale\.Region\n[^]*GROUP BY lower/,
  ],
  ['a text filter can skip files', "SELECT Id FROM dbo.Sale WHERE Region = 'R07'", /LIKE ANY \('R07%', 'r07%'\)/],
])('%s', (_, body, form) => expect(codeOf(body)).toMatch(form));

it('does not warn of a loop whose DELETE runs only once', () => {
  const warnings = (rest: string) =>
    compile([
      `CREATE PROCEDURE dbo.P AS WHILE 1 = 1 BEGIN DELETE TOP (9) dbo.Sale; IF @@ROWCOUNT = 0 BREAK; ${rest} END`,
    ]).diagnostics.map(({ code }) => code);
  expect(warnings('')).not.toContain('sql-row-by-row');
  expect(warnings('PRINT 1')).toContain('sql-row-by-row');
});

describe('a loop over days', () => {
  const loop = (body = '', after = '', bound = "'20240301'") => `DECLARE @day date = '20240101', @n int = 0
    WHILE @day < ${bound} BEGIN ${body} INSERT dbo.Sale (Id, Amount) VALUES (DATEPART(dy, @day), @n)
    SET @day = DATEADD(day, 1, @day) END ${after}`;

  it('becomes one INSERT', () => {
    expect(codeOf(loop('SET @n = MONTH(@day)'))).not.toContain('while');
  });

  it.each([
    ['it carries another value', loop('SET @n += 1')],
    ['its day is read afterwards', loop('', 'PRINT @day')],
    ['its bound moves', loop('SET @n = DAY(@day)', '', "DATEADD(day, @n, '20240301')")],
    ['its bound has an offset', loop('', '', "CAST('20240301' AS datetimeoffset)")],
    ['its step varies', loop('IF DAY(@day) = 1 SET @day = DATEADD(day, 1, @day)')],
    ['it reads a table', loop('SET @n = (SELECT COUNT(*) FROM dbo.Sale)')],
    ['a TRY could see it fail', `BEGIN TRY ${loop()} END TRY BEGIN CATCH END CATCH`],
  ])('stays a loop if %s', (_, body) => {
    expect(codeOf(body)).toContain('while');
  });

  it("stays a loop under a caller's TRY", () => {
    const caller = 'CREATE PROCEDURE dbo.Q AS BEGIN TRY EXEC dbo.P END TRY BEGIN CATCH END CATCH';
    expect(compile([`CREATE PROCEDURE dbo.P AS ${loop()}`, caller]).code.get('dbo.P')).toContain('while');
  });
});

describe('an INSERT is known to keep its keys apart', () => {
  const series = (anchor, item) => `WITH n AS (${anchor} UNION ALL SELECT i + 1, k FROM n WHERE i < 9)
    INSERT dbo.Sale (Id) SELECT ${item} FROM n`;

  it.each([
    [true, 'INSERT dbo.Sale (Id, Amount) SELECT Id, SUM(Amount) FROM dbo.Staged GROUP BY Id'],
    [true, 'INSERT dbo.Sale (Id) SELECT DISTINCT Id FROM dbo.Staged'],
    [true, series('SELECT 1 AS i, 1 AS k', 'i')],
    [false, series('SELECT 1 AS i, 1 AS k', 'k')],
    [false, series('SELECT Id AS i, 1 AS k FROM dbo.Staged', 'i')],
    [false, 'INSERT dbo.Sale (Id, Amount) SELECT DISTINCT Id, Amount FROM dbo.Staged'],
    [false, 'INSERT dbo.Sale (Id) SELECT Id FROM dbo.Staged GROUP BY Id, Region'],
    [false, 'INSERT dbo.Sale (Id) SELECT Id / 2 FROM dbo.Staged GROUP BY Id'],
    [false, 'INSERT dbo.Sale (Id) SELECT Id FROM dbo.Staged GROUP BY ROLLUP (Id)'],
    [false, 'INSERT dbo.Sale (Id) SELECT DISTINCT Region FROM dbo.Staged'],
  ])('%s: %s', (known, body) => {
    expect(codeOf(body).includes('with_distinct_keys')).toBe(known);
  });
});
