/** Everyday procedures on large tables with keys, beside reference Spark SQL that assumes clean data. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startSpark } from '../src/local/spark';
import type { Measurement } from './main';
import { detailOf, type SparkCase, type Suite, timeCases } from './spark-cases';

const ROWS = Number(process.env.BENCH_ROWS ?? 10_000_000);
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 7);

function suite(schema: string, rows: number): Suite {
  const sale = `id, date_add(DATE'2024-01-01', int(id * 400 div ${rows})), concat('R', lpad(id * 20 div ${rows}, 2, '0')),
    concat('SKU', id % 5000), id % 9000 / 100`;
  const append = `INSERT INTO ${schema}.sale SELECT * FROM ${schema}.newsale`;
  const total = (where: string): string =>
    `INSERT INTO ${schema}.skutotal SELECT Sku, sum(Amount) FROM ${schema}.sale ${where} GROUP BY Sku`;
  const calendar = (notebook: string, table = 'calendar', items = 'day, year(day), month(day)'): SparkCase => ({
    notebook,
    table: `${schema}.${table}`,
    reference: [
      `INSERT INTO ${schema}.${table}
       SELECT ${items} FROM explode(sequence(DATE'2000-01-01', DATE'2109-07-07')) AS days (day)`,
    ],
  });
  const cases: SparkCase[] = [
    { notebook: 'appendsales', table: `${schema}.sale`, compared: 'SaleId', reference: [append] },
    {
      notebook: 'synccustomers',
      table: `${schema}.customer`,
      compared: 'Code, Name, Tier',
      reference: [
        `MERGE INTO ${schema}.customer t USING (
           SELECT *, (SELECT max(CustomerKey) FROM ${schema}.customer) + row_number() OVER (ORDER BY Code) AS k
           FROM ${schema}.newcustomer) s ON t.Code = s.Code
         WHEN MATCHED AND t.Tier <> s.Tier THEN UPDATE SET Tier = s.Tier
         WHEN NOT MATCHED THEN INSERT (CustomerKey, Code, Name, Tier) VALUES (s.k, s.Code, s.Name, s.Tier)`,
      ],
    },
    {
      notebook: 'reloadday',
      table: `${schema}.sale`,
      compared: 'SaleId',
      reference: [
        `INSERT INTO ${schema}.runlog VALUES (0, 'reload', NULL)`,
        `DELETE FROM ${schema}.sale WHERE SoldOn = '2024-01-05'`,
        append,
        `UPDATE ${schema}.runlog SET Written = 1 WHERE RunId = 0`,
      ],
    },
    { notebook: 'totaloneregion', table: `${schema}.skutotal`, reference: [total("WHERE Region = 'R07'")] },
    { notebook: 'totalall', table: `${schema}.skutotal`, reference: [total('')] },
    calendar('calendarbyloop'),
    calendar('calendarbyrecursion'),
    calendar(
      'calendaroftencolumns',
      'dimdate',
      `int(date_format(day, 'yyyyMMdd')), day, year(day), quarter(day), month(day), date_format(day, 'MMMM'), day(day),
       date_format(day, 'EEEE'), last_day(day), dayofweek(day) IN (1, 7)`,
    ),
  ];
  const seed = [
    `INSERT INTO ${schema}.sale SELECT ${sale} FROM range(0, ${rows}, 1, 20)`,
    `INSERT INTO ${schema}.newsale SELECT ${sale} FROM range(${rows}, ${rows + 10_000})`,
    `INSERT INTO ${schema}.customer (CustomerKey, Code, Name, Tier) SELECT id + 1, id, concat('Name ', id), 1 FROM range(${rows / 10})`,
    `INSERT INTO ${schema}.newcustomer SELECT id, concat('Name ', id), 2 FROM range(${rows / 10 - 5000}, ${rows / 10 + 5000})`,
  ];
  return { schema, warehouse: readFileSync(join(__dirname, 'nightly.sql'), 'utf8'), seed, cases };
}

const atMost = (name: string, ratio: number, target: number, detail: string): Measurement => ({
  name,
  ratio,
  target: `at most ${target}`,
  met: ratio <= target,
  detail,
});

export async function run(): Promise<Measurement[]> {
  const spark = await startSpark({ size: 'large', dedicated: true });
  try {
    const [large, small] = [suite('bench_large', ROWS), suite('bench_small', ROWS / 10)];
    const seconds = await timeCases(spark.url, [large, { ...small, cases: small.cases.slice(0, 1) }], ROUNDS);
    const [smallAppend] = seconds[large.cases.length];
    const each = large.cases.map(({ notebook }, index) => {
      const [generated, reference] = seconds[index];
      return atMost(
        notebook,
        generated / reference,
        notebook.startsWith('calendar') ? 3 : 2.5,
        detailOf(seconds[index], ROUNDS),
      );
    });
    const nightly = each.filter(({ name }) => !name.startsWith('calendar'));
    const mean = nightly.reduce((product, { ratio }) => product * ratio, 1) ** (1 / nightly.length);
    return [
      ...each,
      atMost('The five nightly procedures, as a geometric mean', mean, 1.5, `${ROWS} rows`),
      atMost(
        'The append, against a tenth of the rows',
        seconds[0][0] / smallAppend,
        1.3,
        detailOf([seconds[0][0], smallAppend], ROUNDS),
      ),
    ];
  } finally {
    await spark.stop();
  }
}
