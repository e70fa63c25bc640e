import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, vi } from 'vitest';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/cli.js');

/** Bytes that do not repeat, and are the same in each run. */
export const noise = (length: number, seed = 'noise') =>
  createHash('shake128', { outputLength: length }).update(seed).digest();

export const sha256 = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest('hex');

/** A SIMH image of blocks, filemarks and blocks that cannot be read. */
export function simh(...records: (Buffer | 'filemark' | { bad: Buffer })[]) {
  return Buffer.concat(
    records.flatMap((record) => {
      const word = Buffer.alloc(4);
      if (record === 'filemark') return [word];
      const data = 'bad' in record ? record.bad : record;
      word.writeUInt32LE(data.length + ('bad' in record ? 0x80000000 : 0));
      return [word, data, Buffer.alloc(data.length % 2), word];
    }),
  );
}

/** A folder that lasts for one test, with the built command on its PATH. */
export class Workspace {
  readonly #top = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'webusb-tape-')));
  readonly folder = join(this.#top, 'work');
  readonly env: NodeJS.ProcessEnv;

  constructor(files: Record<string, string | Uint8Array> = {}) {
    const bin = join(this.#top, 'bin');
    for (const folder of [bin, this.folder]) fs.mkdirSync(folder);
    const launcher = `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`;
    fs.writeFileSync(join(bin, 'webusb-tape'), launcher, { mode: 0o755 });
    const PATH = bin + delimiter + process.env.PATH;
    this.env = { ...process.env, PATH, TERM: 'xterm', TZ: 'UTC', XDG_DATA_HOME: this.#top };
    for (const [name, content] of Object.entries(files)) this.write(name, content);
    onTestFinished(() => fs.rmSync(this.#top, { recursive: true, force: true }));
  }

  path = (name: string) => join(this.folder, name);
  has = (name: string) => fs.existsSync(this.path(name));
  read = (name: string) => fs.readFileSync(this.path(name));
  text = (name: string) => this.read(name).toString();
  sum = (name: string) => sha256(this.read(name));
  names = (name = '.') => fs.readdirSync(this.path(name)).sort();

  write(name: string, content: string | Uint8Array) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
  }

  start(program: string, args: string[]) {
    const child = spawn(program, args, { cwd: this.folder, env: this.env });
    const seen = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (seen.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (seen.stderr += text));
    child.stdin.on('error', () => undefined);
    onTestFinished(() => void child.kill('SIGKILL'));
    const ended = new Promise<number | null>((resolve) => child.on('close', resolve));
    return {
      child,
      seen,
      done: ended.then((status) => ({ status, ...seen })),
      sees: (text: string | RegExp, timeout = 60_000) =>
        vi.waitFor(() => expect(seen.stdout + seen.stderr).toMatch(text), { timeout }),
    };
  }

  /** Runs Bash, in which `tape` is the command on the image t.tap. */
  run(script: string) {
    const prelude = 'set -eo pipefail; tape() { webusb-tape --virtual t.tap "$@"; }\n';
    const { child, done } = this.start('bash', ['-c', prelude + script]);
    child.stdin.end();
    return done;
  }

  /** As `run`, for what must succeed. Gives its standard output. */
  async ok(script: string) {
    const { status, stdout, stderr } = await this.run(script);
    expect(status, `${script}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  async json(script: string) {
    return JSON.parse(await this.ok(script));
  }

  /** Runs a command on a pseudo-terminal. Write to `child.stdin` to type. */
  onTerminal(command: string) {
    return this.start('script', ['-qec', `exec bash -c '${command}'`, '/dev/null']);
  }
}
