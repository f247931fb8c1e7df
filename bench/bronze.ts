/** The bronze loader beside a plain JDBC read, and beside the usual watermark loader. BENCH_BRONZE=first-load or unchanged runs one part, and BENCH_ROWS sets its size. */
import { loadavg } from 'node:os';
import { startNativePostgres } from '../src/local/postgres';
import { lastLines } from '../src/local/process';
import { runPython } from '../src/local/python';
import { startSpark } from '../src/local/spark';
import type { Measurement } from './main';
import { alternately, ROUNDS } from './rounds';

const ROWS = Number(process.env.BENCH_ROWS ?? 5_000_000);
const TABLES = 74;

type Cost = Record<'seconds' | 'megabytes' | 'ours' | 'usual', number>;

/** Each piece is a process of its own, so that its peak memory is its own. */
type Piece = (name: 'ours' | 'plain' | 'unchanged', size: number) => Promise<Cost>;

const load = (): string => `load average ${loadavg()[0].toFixed(1)}`;

async function firstLoad(piece: Piece): Promise<Measurement[]> {
  // The small loads warm the JVM for the large ones.
  await piece('plain', ROWS / 10);
  const small = await piece('ours', ROWS / 10);
  const [ours, plain] = await alternately(
    () => piece('ours', ROWS),
    () => piece('plain', ROWS),
  );
  const [time, memory] = [ours.seconds / plain.seconds, ours.megabytes / small.megabytes];
  return [
    {
      name: 'bronze: first load, against one plain JDBC read written to Delta',
      ratio: time,
      target: 'at most 1.2',
      met: time <= 1.2,
      detail: `${ROWS} rows in ${ours.seconds} s against ${plain.seconds} s, the median of ${ROUNDS} rounds`,
    },
    {
      name: "bronze: the notebook process's peak memory at ten times the rows",
      ratio: memory,
      target: 'at most 1.1',
      met: memory <= 1.1,
      detail: `${small.megabytes} MB for ${ROWS / 10} rows, ${ours.megabytes} MB for ${ROWS}`,
    },
  ];
}

async function unchanged(piece: Piece): Promise<Measurement[]> {
  const { ours, usual } = await piece('unchanged', TABLES);
  const detail = `${TABLES} tables in ${ours} s against ${usual} s (${load()})`;
  return [
    { name: 'bronze: unchanged tables, times as fast', ratio: usual / ours, target: 5, met: usual >= 5 * ours, detail },
  ];
}

export async function run(): Promise<Measurement[]> {
  const only = process.env.BENCH_BRONZE;
  const spark = await startSpark({ size: 'large' });
  const postgres = await startNativePostgres();
  const piece: Piece = async (name, size) => {
    const options = { input: JSON.stringify(postgres), sparkUrl: spark.url, env: { PYTHONPATH: __dirname }, dev: true };
    const { code, stdout, stderr } = await runPython('bronze_pieces', [name, String(size)], options);
    if (code !== 0) throw new Error(lastLines(stderr, 30));
    return JSON.parse(lastLines(stdout, 1)) as Cost;
  };
  try {
    return [
      ...(only === 'unchanged' ? [] : await firstLoad(piece)),
      ...(only === 'first-load' ? [] : await unchanged(piece)),
    ];
  } finally {
    await postgres.stop();
    await spark.stop();
  }
}
