/** How fast generated code runs, beside reference Spark SQL for the same rows. */
import { startSpark } from '../src/local/spark';
import type { Measurement } from './main';
import { detailOf, timeCases } from './spark-cases';

const SCHEMA = 'bench_output';
const ROUNDS = 5;

const WAREHOUSE = `
CREATE TABLE dbo.Punch (Id int NOT NULL PRIMARY KEY, WorkerId int NOT NULL, Mins int NOT NULL)
CREATE TABLE dbo.Running (Id int NOT NULL, WorkerId int NOT NULL, Total int NOT NULL)
CREATE TABLE dbo.Shift (WorkerId int NOT NULL, CrewCode varchar(10) NOT NULL, StartAt datetime2 NOT NULL, Mins int NOT NULL)
CREATE TABLE dbo.Crew (CrewCode varchar(10) NOT NULL, CrewId int NOT NULL, Rate decimal(7, 2) NOT NULL)
CREATE TABLE dbo.Labour (WorkDate date NOT NULL, CrewId int NOT NULL, WorkerId int NOT NULL, Hours int NOT NULL, Cost decimal(14, 2) NOT NULL)
GO
CREATE PROCEDURE dbo.RunningTotals AS
DECLARE @id int, @worker int, @mins int, @last int = -1, @total int = 0
DECLARE punches CURSOR FAST_FORWARD FOR SELECT Id, WorkerId, Mins FROM dbo.Punch ORDER BY WorkerId, Id
OPEN punches
FETCH NEXT FROM punches INTO @id, @worker, @mins
WHILE @@FETCH_STATUS = 0
BEGIN
    IF @worker <> @last SET @total = 0
    SET @last = @worker
    SET @total = @total + @mins
    INSERT dbo.Running VALUES (@id, @worker, @total)
    FETCH NEXT FROM punches INTO @id, @worker, @mins
END
CLOSE punches
DEALLOCATE punches
GO
CREATE PROCEDURE dbo.LoadLabour @From date = '20240101' AS
INSERT dbo.Labour
SELECT CAST(s.StartAt AS date), c.CrewId, s.WorkerId, SUM(s.Mins) / 60, SUM(s.Mins * c.Rate) / 60
FROM dbo.Shift s JOIN dbo.Crew c ON c.CrewCode = s.CrewCode
WHERE s.StartAt >= @From
GROUP BY CAST(s.StartAt AS date), c.CrewId, s.WorkerId
`;

const SEED = [
  `INSERT INTO ${SCHEMA}.punch SELECT id, id % 500, id % 97 FROM range(100000)`,
  `INSERT INTO ${SCHEMA}.crew SELECT concat('CREW', id), id, 20 + id % 17 FROM range(200)`,
  `INSERT INTO ${SCHEMA}.shift SELECT id % 5003, concat('crew', id % 5003 % 200), timestamp_seconds(1704067200 + id * 3), id % 600 FROM range(3000000)`,
];

/** The reference load ignores case too, since it must give the same rows. */
const CASES = [
  {
    name: '100,000-row running-total cursor, against a window query',
    target: 2,
    notebook: 'runningtotals',
    table: `${SCHEMA}.running`,
    reference: [
      `INSERT INTO ${SCHEMA}.running
      SELECT Id, WorkerId, sum(Mins) OVER (PARTITION BY WorkerId ORDER BY Id ROWS UNBOUNDED PRECEDING) FROM ${SCHEMA}.punch`,
    ],
  },
  {
    name: '3,000,000-row set-based load, against Spark SQL',
    target: 1.3,
    notebook: 'loadlabour',
    table: `${SCHEMA}.labour`,
    reference: [
      `INSERT INTO ${SCHEMA}.labour
      SELECT to_date(s.StartAt), c.CrewId, s.WorkerId, sum(s.Mins) div 60, sum(s.Mins * c.Rate) / 60
      FROM ${SCHEMA}.shift s JOIN ${SCHEMA}.crew c ON lower(c.CrewCode) = lower(s.CrewCode)
      WHERE s.StartAt >= '2024-01-01' GROUP BY ALL`,
    ],
  },
];

export async function run(): Promise<Measurement[]> {
  const spark = await startSpark({ size: 'large', dedicated: true });
  try {
    const seconds = await timeCases(
      spark.url,
      [{ schema: SCHEMA, warehouse: WAREHOUSE, seed: SEED, cases: CASES }],
      ROUNDS,
    );
    return CASES.map(({ name, target }, index) => {
      const ratio = seconds[index][0] / seconds[index][1];
      return {
        name,
        ratio,
        target: `at most ${target}`,
        met: ratio <= target,
        detail: detailOf(seconds[index], ROUNDS),
      };
    });
  } finally {
    await spark.stop();
  }
}
