/** The copy job beside a plain JDBC read written to Delta. It needs TEST_MSSQL. BENCH_ROWS sets the size. */
import { lastLines } from '../src/local/process';
import { runPython } from '../src/local/python';
import { parseSourceUrl } from '../src/local/rehearsal/sources';
import { startSpark } from '../src/local/spark';
import { dropDatabases, makeDatabase, MSSQL, urlOf } from '../test/live/support';
import type { Measurement } from './main';
import { alternately, ROUNDS } from './rounds';

const ROWS = Number(process.env.BENCH_ROWS ?? 10_000_000);

const table = (name: string, rows: number): string => `
  CREATE TABLE dbo.${name} (Id int NOT NULL, WorkerId int, Note varchar(40), Hours decimal(9, 2), At datetime2(3))
GO
  WITH digits AS (SELECT d FROM (VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) AS v (d)),
  numbers AS (
    SELECT TOP (${rows}) CAST(ROW_NUMBER() OVER (ORDER BY (SELECT NULL)) AS int) AS i
    FROM digits a, digits b, digits c, digits d, digits e, digits f, digits g, digits h
  )
  INSERT dbo.${name}
  SELECT i, i % 5000, 'Shift number ' + CAST(i AS varchar(10)), i % 1200, '2026-01-01T08:00:00' FROM numbers
GO
  ALTER TABLE dbo.${name} ADD PRIMARY KEY (Id)
GO`;

export async function run(): Promise<Measurement[]> {
  if (!MSSQL) {
    console.error('Not run: set TEST_MSSQL to the connection string of a SQL Server.');
    return [];
  }
  const spark = await startSpark({ size: 'large' });
  try {
    const { address } = parseSourceUrl(
      urlOf(await makeDatabase('bench', table('small', ROWS / 10) + table('large', ROWS))),
    );
    // Each piece is a process of its own, so that its peak memory is its own.
    const piece = async (...args: string[]): Promise<{ seconds: number; megabytes: number }> => {
      const options = { input: JSON.stringify(address), sparkUrl: spark.url, env: { PYTHONPATH: __dirname } };
      const { code, stdout, stderr } = await runPython('copy_pieces', args, options);
      if (code !== 0) throw new Error(lastLines(stderr, 30));
      return JSON.parse(lastLines(stdout, 1)) as { seconds: number; megabytes: number };
    };
    // The small pieces warm the JVM for the large ones.
    await piece('plain', 'small');
    const small = await piece('copy', 'small');
    const [ours, plain] = await alternately(
      () => piece('copy', 'large'),
      () => piece('plain', 'large'),
    );
    const [time, memory] = [ours.seconds / plain.seconds, ours.megabytes / small.megabytes];
    return [
      {
        name: 'copy: time against a plain JDBC read written to Delta',
        ratio: time,
        target: 'at most 1.3',
        met: time <= 1.3,
        detail: `${ROWS} rows in ${ours.seconds} s against ${plain.seconds} s, the median of ${ROUNDS} rounds`,
      },
      {
        name: "copy: the notebook process's peak memory at ten times the rows",
        ratio: memory,
        target: 'at most 1.1',
        met: memory <= 1.1,
        detail: `${small.megabytes} MB for ${ROWS / 10} rows, ${ours.megabytes} MB for ${ROWS}`,
      },
    ];
  } finally {
    await spark.stop();
    await dropDatabases();
  }
}
