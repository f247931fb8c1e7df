/**
 * Makes inputs from seeds. Each column, table and argument draws from a seed of its own, so that a search can change
 * one of them and keep the rest.
 */
import { createHash } from 'node:crypto';
import type { Table, TableColumn } from '../../compiler/catalog/model';
import { isString, isTemporal } from '../../compiler/catalog/type-names';
import type { SqlType } from '../../compiler/catalog/types';
import { type Group, Hints } from './hints';
import type { Call, Cell, Input, Row, Subject } from './model';
import { fitted, type Pool, poolOf } from './values';

const ANCHOR = 'the row of call';
const VARIED_ROWS = 30;
/** So many of those match from table to table, whatever chance does to the rest. */
const ROWS_IN_STEP = 6;
const END_OF_TIME = '9999-12-31 23:59:59.9999999';

export interface Random {
  (): number;
  pick<T>(items: readonly T[]): T;
}

/** Numbers from 0 up to 1, the same for the same names on every machine. */
export function randomFrom(...names: readonly (string | number)[]): Random {
  let bytes = createHash('sha512').update(JSON.stringify(names)).digest();
  let used = 0;
  const next = (): number => {
    if (used === bytes.length) [bytes, used] = [createHash('sha512').update(bytes).digest(), 0];
    return bytes.readUInt16BE((used += 2) - 2) / 0x10000;
  };
  return Object.assign(next, { pick: <T>(items: readonly T[]): T => items[Math.floor(next() * items.length)] });
}

export const shuffled = <T>(items: readonly T[], random: Random): T[] =>
  items
    .map((item) => [random(), item] as const)
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

export interface Seeds {
  readonly base: string;
  /** How often values are NULL, extreme or in another letter case: from 0, never, to 1, which gives the most varied rows. */
  readonly noise: number;
  /** The parts that no longer draw from `base`. */
  readonly changed: Readonly<Record<string, string>>;
}

const otherCase = (text: string): string => (text === text.toUpperCase() ? text.toLowerCase() : text.toUpperCase());

const respelled = (text: string, type: SqlType, random: Random): string =>
  fitted(random() < 0.7 ? otherCase(text) : `${text} `, type) ?? text;

export class Inputs {
  /** What a search can change: each table's size, the columns that the code tests, the other columns, and the arguments. */
  readonly parts: readonly string[];
  private readonly hints: Hints;
  private readonly now?: Date;

  /** With `sample`, the tables hold those rows, and only the arguments are drawn. */
  constructor(
    private readonly subject: Subject,
    private readonly sample?: Input['tables'],
  ) {
    this.hints = new Hints(subject);
    this.now = subject.readsClock ? new Date() : undefined;
    const ofTables = subject.tables.flatMap(({ display, columns }) => [
      display,
      ...columns.map(({ name }) => this.partOf(display, name)),
    ]);
    const drawn = subject.parameters.length > 0 ? [ANCHOR, ...subject.parameters.map(({ name }) => name)] : [];
    const ofCalls = Array.from({ length: this.callCount }, (_, call) => drawn.map((name) => `${name} ${call}`));
    this.parts = [...new Set([...(sample ? [] : ofTables), ...ofCalls.flat()])];
  }

  /** A call that writes costs seconds on Spark, and one that reads next to nothing. */
  private get callCount(): number {
    const { definition, parameters, written, usesOwnCode } = this.subject;
    if (parameters.length === 0 || written.size > 0 || usesOwnCode) return 1;
    // Babelfish gives a batch's second call the table that its first was passed.
    if (parameters.some(({ type }) => type.kind === 'table')) return 1;
    return definition.kind === 'function' && definition.statement.definition.kind === 'scalar' ? 12 : 3;
  }

  make(seeds: Seeds): Input {
    const tables = this.sample ?? this.subject.tables.map((table) => this.rows(table, seeds));
    return { tables, calls: Array.from({ length: this.callCount }, (_, number) => this.call(number, seeds, tables)) };
  }

  private partOf(table: string, column: string): string {
    const { joined, literals } = this.hints.of(column);
    return joined || literals.size > 0 ? `${table}.${column}` : `${table}.*`;
  }

  private random(seeds: Seeds, part: string, detail = ''): Random {
    return randomFrom(seeds.changed[part] ?? seeds.base, part, detail);
  }

  private pool(name: string, type: SqlType): Pool {
    return poolOf(type, this.hints.of(name), this.now);
  }

  private rows({ display, columns, rules }: Pick<Table, 'display' | 'columns' | 'rules'>, seeds: Seeds): Row[] {
    const sizes =
      display in seeds.changed ? [0, 0, 1, 1, 2, 5, 9, 14] : seeds.noise === 1 ? [VARIED_ROWS] : [7, 10, 14];
    const size = this.random(seeds, display).pick(sizes);
    const keys = rules.flatMap((rule) => (rule.kind === 'key' && !rule.where ? [rule.columns] : []));
    // Every other table starts further on, so that each has values that its neighbour lacks.
    const shift = this.subject.tables.findIndex((table) => table.display === display) % 2 === 1 ? 3 : 0;
    const values = columns.map((column) => {
      const isKey =
        column.identity !== undefined || keys.some((key) => key.length === 1 && key[0] === column.name.toLowerCase());
      const random = this.random(seeds, this.partOf(display, column.name), column.name);
      const isVaried = seeds.noise === 1 && !(this.partOf(display, column.name) in seeds.changed);
      return isVaried && !column.computed && !column.rowversion && !column.period
        ? this.varied(column, size, isKey, shift, random)
        : this.column(column, size, isKey, seeds.noise, random);
    });
    const seen = new Set<string>();
    const keyText = (row: Row, key: readonly string[]): string =>
      JSON.stringify([
        key,
        columns.map(({ name }, index) => key.includes(name.toLowerCase()) && row[index]?.trimEnd().toLowerCase()),
      ]);
    return Array.from({ length: size }, (_, row) => values.map((column) => column[row])).filter((row) =>
      keys.every((key) => seen.size < seen.add(keyText(row, key)).size),
    );
  }

  /** A bit of everything that tells right code from wrong: each tested value, repeats, strays, NULLs and other spellings. */
  private varied(
    { name, type, nullable }: TableColumn,
    size: number,
    isKey: boolean,
    shift: number,
    random: Random,
  ): Cell[] {
    const { literals, neighbours, ordinary, extremes } = this.pool(name, type);
    const { joined } = this.hints.of(name);
    const inStep = [...new Set([...literals, ...ordinary])].slice(
      literals.length > 0 || ordinary.length < 9 ? 0 : shift,
    );
    const tested = [...literals, ...neighbours];
    const repeats = isTemporal(type) && !joined ? inStep : inStep.slice(0, literals.length + 5);
    const spellings = isString(type)
      ? literals.flatMap((text) => [otherCase(text), otherCase(text), fitted(`${text} `, type) ?? text])
      : [];
    // These are dealt to rows at random, so that chance decides where they fall and not whether they appear.
    const due = [...tested, ...spellings].slice(0, Math.max(0, size - ROWS_IN_STEP) * 0.6);
    const places = new Map(
      shuffled(
        Array.from({ length: Math.max(0, size - ROWS_IN_STEP) }, (_, row) => row + ROWS_IN_STEP),
        random,
      ).map((row, place) => [row, place]),
    );
    return Array.from({ length: size }, (_, row): Cell => {
      if (inStep.length === 0) return null;
      const place = places.get(row);
      if (place === undefined && nullable && !isKey && !joined && tested.length === 0 && row % 3 === 2) return null;
      if (isKey || place === undefined) return inStep[row % inStep.length];
      if (place < due.length) return due[place];
      if (nullable && random() < 0.3) return null;
      if (!joined && extremes.length > 0 && random() < 0.04) return random.pick(extremes);
      const value = random.pick(random.pick([repeats, inStep, literals.length > 0 ? literals : repeats]));
      return isString(type) && random() < 0.25 ? respelled(value, type, random) : value;
    });
  }

  private column(column: TableColumn, size: number, isKey: boolean, noise: number, random: Random): Cell[] {
    const { name, type, nullable } = column;
    if (column.computed || column.rowversion) return Array<Cell>(size).fill(null);
    if (column.period) return Array<Cell>(size).fill(column.period === 'end' ? END_OF_TIME : '2020-01-01 00:00:00');
    const { literals, neighbours, ordinary, extremes } = this.pool(name, type);
    const { joined } = this.hints.of(name);
    const all = [...new Set([...literals, ...(joined ? [] : neighbours), ...ordinary])];
    // In step with the row, columns of a group match row for row. Drawn from a few values, they match many to many.
    const mode = isKey
      ? 'in step'
      : random.pick(['in step', 'in step', 'few', ...(literals.length > 0 ? ['literal', 'literal', 'one'] : ['any'])]);
    const [shift, favourite] = [random.pick([0, 0, 0, 2]), random.pick(literals)];
    const few = all.slice(0, Math.max(3, literals.length + 2));
    const nulls = nullable && !isKey ? noise * random.pick([0.1, 0.2, 0.2, 0.6]) : 0;
    return Array.from({ length: size }, (_, row): Cell => {
      if (random() < nulls || all.length === 0) return null;
      if (!isKey && !joined && extremes.length > 0 && random() < noise * 0.1) return random.pick(extremes);
      const drawn =
        mode === 'literal' && random() < 0.75
          ? literals[row % literals.length]
          : mode === 'one' && random() < 0.85
            ? favourite
            : undefined;
      const value =
        drawn ?? (mode === 'in step' ? all[(row + shift) % all.length] : random.pick(mode === 'any' ? all : few));
      if (!isString(type) || random() >= noise * 0.3) return value;
      return respelled(value, type, random);
    });
  }

  /** A row that arguments take their values from together, so that a key of several columns finds it. */
  private anchor(number: number, seeds: Seeds, tables: Input['tables']): Map<Group, Cell> {
    const { subject, hints } = this;
    const random = this.random(seeds, `${ANCHOR} ${number}`);
    const wanted = new Set(subject.parameters.map(({ name }) => hints.of(name)));
    const keys = subject.tables.map(
      ({ columns }) =>
        new Set(columns.map(({ name }) => hints.of(name)).filter((group) => group.joined && wanted.has(group))).size,
    );
    const index = random.pick([...keys.keys()].filter((table) => keys[table] === Math.max(...keys)));
    const row = keys[index] > 0 ? random.pick(tables[index]) : undefined;
    return new Map(row?.map((cell, column) => [hints.of(subject.tables[index].columns[column].name), cell]));
  }

  private call(number: number, seeds: Seeds, tables: Input['tables']): Call {
    const { parameters, definition } = this.subject;
    const anchor = this.anchor(number, seeds, tables);
    return parameters.map(({ name, type, optional, output }) => {
      const random = this.random(seeds, `${name} ${number}`);
      if (type.kind === 'table') {
        const own = { ...seeds, base: `${seeds.base} ${random()}` };
        return this.rows({ display: name, columns: type.columns, rules: [] }, own).slice(0, 12);
      }
      if (optional && !output && definition.kind === 'procedure' && random() < 0.2) return undefined;
      if (random() < (output ? 0.7 : seeds.noise * 0.12)) return null;
      const anchored = this.hints.of(name).joined ? anchor.get(this.hints.of(name)) : undefined;
      if (anchored && fitted(anchored, type) !== undefined && random() < 0.85) return fitted(anchored, type);
      const { literals, neighbours, ordinary, extremes } = this.pool(name, type);
      const stored = this.subject.tables.flatMap(({ columns }, table) =>
        columns.flatMap((column, index) =>
          this.hints.of(column.name) === this.hints.of(name)
            ? tables[table].flatMap((row) => (row[index] === null ? [] : (fitted(row[index], type) ?? [])))
            : [],
        ),
      );
      const tested = [...literals, ...neighbours];
      // A value that a row has is the boundary of a comparison with its column.
      if (this.callCount > 1 && number % 3 === 2 && stored.length > 0) return random.pick(stored);
      // Several calls go through the literals in turn.
      if (this.callCount > 1 && number % 3 !== 2 && tested.length > 0 && random() < 0.9)
        return tested[(number - Math.floor(number / 3)) % tested.length];
      const sources = [
        stored,
        stored,
        stored,
        literals,
        literals,
        tested,
        ordinary,
        ordinary.slice(0, 3),
        seeds.noise > 0.5 ? extremes : [],
      ];
      return random.pick(random.pick(sources.filter((values) => values.length > 0)) ?? []) ?? null;
    });
  }
}
