import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Connection } from 'tedious';
import { afterAll, describe, expect, it } from 'vitest';
import { initProject } from '../../src/cli/init';
import { draftEstate } from '../../src/codegen/generate';
import { parseStatements } from '../../src/compiler/syntax/parse';
import { freePort } from '../../src/local/process';
import { pull, takeSnapshot } from '../../src/local/pull';
import { fileName } from '../../src/local/pull/folder';
import { parseSourceUrl } from '../../src/local/rehearsal/sources';
import { connectionFault, driverSettings } from '../../src/local/server/settings';
import { filesUnder } from '../../src/project/folder';
import { loadProject } from '../../src/project/load';
import { errorsOf, makeProject, removeProjects } from '../support/project';
import { column, object, shop, standIn, type Views } from './stand-in';

const from = 'sqlserver://reader:s3cret-word@127.0.0.1/Shop';
const read = (dir: string, path: string) => readFileSync(join(dir, path), 'utf8');
const everything = (dir: string) => Object.fromEntries(filesUnder(dir).map((path) => [path, read(dir, path)]));
const pullInto = (dir: string, views = shop(), options = {}) =>
  pull(dir, { from, connect: standIn(views).connect, ...options });
const emptyProject = (files = {}) => makeProject({ 'lakewright.yml': '# Ours\nname: shop\n', ...files });
const without = (views: Views, ...names: string[]): Views => ({
  ...views,
  objects: views.objects?.filter(({ name }) => !names.includes(name)),
});

afterAll(removeProjects);

describe('pull', () => {
  it('writes every kind of object so that it converts, and names what it could not see', async () => {
    const dir = emptyProject();
    const { added, unseen } = await pullInto(dir);
    expect(added.filter((path) => !path.startsWith('sql/Shop/'))).toEqual(
      [
        'sql/ERP/Books/dbo/tables/Item.sql',
        'sql/jobs/Export.sql',
        'sql/jobs/Nightly.sql',
        'sql/Reference/dbo/tables/Region.sql',
        'registry/shop.yml',
      ].sort((a, b) => added.indexOf(a) - added.indexOf(b)),
    );
    expect(unseen).toEqual([{ name: 'Shop.dbo.Secret', reason: expect.stringContaining('encrypted') }]);
    expect(read(dir, 'sql/Shop/dbo/tables/Sale.sql')).toBe(`USE [Shop];
GO
CREATE TABLE [dbo].[Sale] (
    [Id] int IDENTITY(10, 5) NOT NULL,
    [Code] [dbo].[Code] NOT NULL,
    [Note] nvarchar(20) COLLATE Latin1_General_BIN2 NULL,
    [Twice] AS ([Id]*(2)) PERSISTED,
    [UpdatedAt] datetime NOT NULL DEFAULT (getdate()),
    CONSTRAINT [PK_Sale] PRIMARY KEY NONCLUSTERED ([Id]),
    CONSTRAINT [CK_Id] CHECK (([Id]>(0))),
    CONSTRAINT [FK] FOREIGN KEY ([Id]) REFERENCES [dbo].[Price] ([Id])
);
CREATE CLUSTERED INDEX [CX] ON [dbo].[Sale] ([UpdatedAt] DESC);
CREATE UNIQUE INDEX [UX] ON [dbo].[Sale] ([Note]) WHERE ([Note] IS NOT NULL);
GO
`);
    const project = loadProject(dir);
    expect(project.config.warehouse.server).toEqual({
      collation: 'Latin1_General_CI_AS',
      language: 'British',
      time_zone: 'GMT Standard Time',
    });
    const { objects, jobs } = draftEstate(project);
    const refused = objects.filter(({ status, name }) => status === 'refused' && !name.includes('Export'));
    expect(refused.map(({ name, reason }) => `${name}: ${reason}`)).toEqual([]);
    expect(objects.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['dbo.Renamed', 'dbo.Guard', 'dbo.Next', 'dbo.Ids']),
    );
    expect(jobs.map(({ schedule }) => schedule)).toContain('0 0 2 * * ?');
    expect(read(dir, 'lakewright.yml')).toMatch(/^# Ours/);
    expect(JSON.stringify(everything(dir))).not.toMatch(/s3cret|hunter2/);
  });

  it('only reads, in as many queries for 3,000 tables as for three', async () => {
    const [few, many] = [shop(), shop()];
    for (let id = 100; id < 3100; id++) {
      many.objects?.push(object(id, `dbo.T${id}`, 'U'));
      many.columns?.push(column(id, 1, 'a', 'int'));
    }
    const servers = [standIn(few), standIn(many)];
    const snapshots = await Promise.all(servers.map(({ connect }) => takeSnapshot({ from, connect })));
    expect(snapshots[1].objects.length - snapshots[0].objects.length).toBe(3000);
    expect(servers[1].batches).toEqual(servers[0].batches);
    expect(new Set(servers[0].batches.flatMap((batch) => parseStatements(batch).map(({ kind }) => kind)))).toEqual(
      new Set(['select', 'use']),
    );
  });

  it('changes no byte the second time, follows the server, and leaves edited files alone', async () => {
    const dir = emptyProject();
    const views = without(shop(), 'Secret');
    await pullInto(dir, views);
    const [load, view, mine] = ['procedures/Load', 'views/Renamed', 'functions/Mine'].map(
      (name) => `sql/Shop/dbo/${name}.sql`,
    );
    writeFileSync(join(dir, mine), read(dir, mine).replaceAll('\n', '\r\n'));
    const first = everything(dir);
    expect(await pullInto(dir, views)).toMatchObject({ added: [], changed: [], removed: [], edited: [], settings: [] });
    expect(everything(dir)).toEqual(first);

    writeFileSync(join(dir, load), `-- Ours now\n${first[load]}`);
    const later = without(views, 'Renamed');
    later.objects = later.objects?.map((row) => ({
      ...row,
      definition: row.definition && `${row.definition} -- changed`,
    }));
    expect(await pullInto(dir, later)).toMatchObject({ changed: [mine], removed: [view], edited: [load] });
    expect(read(dir, load)).toBe(`-- Ours now\n${first[load]}`);
  });

  it('keeps the file of an object that may only be hidden', async () => {
    const dir = emptyProject();
    await pullInto(dir);
    const { removed, unseen } = await pull(dir, {
      from,
      connect: standIn(without(shop(), 'Renamed', 'Secret'), 0).connect,
    });
    expect(removed).toEqual([]);
    expect(unseen[0].reason).toContain('VIEW DEFINITION');
    const hidden = await pullInto(dir, {
      ...shop(),
      objects: shop().objects?.map((row) => ({ ...row, definition: null })),
    });
    expect(hidden.removed).toEqual([]);
  });

  it('does not define again what a script of the team defines', async () => {
    const dir = emptyProject({ 'sql/ours.sql': 'CREATE TABLE dbo.SALE (Id int)' });
    expect((await pullInto(dir)).definedElsewhere).toEqual(['Shop.dbo.Sale']);
    expect(existsSync(join(dir, 'sql/Shop/dbo/tables/Sale.sql'))).toBe(false);
  });

  it('with --missing, fetches what the report lists and what that needs in turn', async () => {
    const dir = emptyProject({
      'sql/ours.sql': `CREATE VIEW dbo.A AS SELECT p.Id FROM dbo.Price p CROSS JOIN dbo.Regions CROSS JOIN ERP.Books.dbo.Item\nGO
        CREATE VIEW dbo.B AS SELECT x FROM dbo.Nowhere`,
    });
    const { added, stillMissing } = await pullInto(dir, shop(), { missing: true });
    expect(added.map((path) => path.split('/').at(-1)).sort()).toEqual([
      'Item.sql',
      'Price.sql',
      'PriceHistory.sql',
      'Region.sql',
      'Regions.sql',
    ]);
    expect(stillMissing).toEqual(['dbo.Nowhere']);
    expect(draftEstate(loadProject(dir)).objects.find(({ name }) => name === 'dbo.A')?.status).toBe('converted');
  });

  it('starts a project that has a copy job and a drafted registry', async () => {
    const dir = join(makeProject(), 'shop');
    const { errors } = initProject({
      dir,
      ci: 'none',
      pulled: await takeSnapshot({ from, connect: standIn(shop()).connect }),
    });
    expect(errors).toEqual([]);
    const project = loadProject(dir);
    expect(
      project.sources[0].registry.disabledTables.find(({ source_table }) => source_table === 'Sale'),
    ).toMatchObject({
      primary_key_columns: ['Id'],
      watermark_column: 'UpdatedAt',
      is_large: true,
    });
    const copy = read(dir, 'generated/cutover/copy.py');
    expect(copy).toContain('name=["dbo", "PriceHistory"]');
    expect(copy).toContain('name=["Reference", "dbo", "Region"]');
    expect(copy).not.toContain('Item');
    expect(await pullInto(dir)).toMatchObject({ added: [], changed: [], edited: [], settings: [] });
  });

  it('gives each name a file name of its own that is safe everywhere', () => {
    const names = fc.string({
      minLength: 1,
      unit: fc.constantFrom('.', '/', '\\', '%', '2F', ' ', 'con', 'a', '\n', '日'),
    });
    const property = fc.property(names, (name) => {
      expect(fileName(name)).not.toMatch(/[/\\\n]|^[. ]|[. ]$|^con(\.|$)/);
      expect(decodeURIComponent(fileName(name))).toBe(name);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('the cut-over settings', () => {
  const errorsWith = (settings: string) => {
    const dir = makeProject({
      'lakewright.yml': `name: shop\nsources:\n  old: { kind: sqlserver, registry: old.yml }\ncutover: ${settings}\n`,
      'old.yml': 'tables: []',
      'sql/a.sql': 'CREATE TABLE dbo.Sale (Id int, LoadedAt datetime)',
    });
    return draftEstate(loadProject(dir)).diagnostics.map(({ code, line }) => `${code}:${line}`);
  };

  it('are checked against the project', () => {
    expect(errorsWith("{ source: old, skip: ['[SALE]'], ignore_columns: [loadedat, dbo.Sale.Id] }")).toEqual([]);
    expect(errorsWith('{ source: new }')).toEqual(['cutover-source:4']);
    expect(errorsWith('{ source: old, skip: [Sales], ignore_columns: [At] }')).toEqual(
      Array(2).fill('cutover-unknown-name:4'),
    );
    expect(errorsOf(() => errorsWith('{}'))).toHaveLength(1);
  });
});

describe('connecting', () => {
  const { address } = parseSourceUrl(from);
  const failure = (code: string) =>
    Object.assign(new Error('Failed for s3cret-word'), {
      code: 'ESOCKET',
      cause: Object.assign(new Error(), { code }),
    });

  it.each([
    ['host', failure('ENOTFOUND'), []],
    ['port', failure('ETIMEDOUT'), []],
    ['certificate', failure('DEPTH_ZERO_SELF_SIGNED_CERT'), []],
    ['login', failure('ELOGIN'), [18456]],
    ['database', failure('ELOGIN'), [4060, 18456]],
  ])('says when the %s is at fault', (part, error, numbers) => {
    const { message } = connectionFault(address, error, numbers);
    expect(message).toMatch(`The ${part} is at fault`);
    expect(message).not.toContain('s3cret');
  });

  it.each(['sqlserver', 'postgresql'])('says so when nothing listens on the port of a %s URL', async (scheme) => {
    await expect(takeSnapshot({ from: `${scheme}://u:p@127.0.0.1:${await freePort()}/d` })).rejects.toThrow(
      'nothing listens',
    );
  });

  it("leaves the session in the login's own language", () => {
    expect(new Connection(driverSettings(address)).getInitialSql()).not.toMatch(/language|dateformat|datefirst/);
  });

  it('takes Entra logins in the words of the JDBC driver', () => {
    const signIn = (rest: string) => driverSettings(parseSourceUrl(`sqlserver://${rest}`).address).authentication;
    expect(signIn('127.0.0.1/d?authentication=ActiveDirectoryDefault')?.type).toBe('azure-active-directory-default');
    expect(signIn('app:key@127.0.0.1/d?authentication=ActiveDirectoryServicePrincipal&tenantId=t')?.options).toEqual({
      clientId: 'app',
      clientSecret: 'key',
      tenantId: 't',
    });
    expect(() => signIn('127.0.0.1/d?authentication=Kerberos')).toThrow('is not known');
  });
});
