import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { home } from '../data/data-folder.js';

const TICKET_LIFE_MS = 15 * 60_000;
const RENEWAL_MS = 60_000;

const newSecret = (): string => randomBytes(24).toString('hex');
const digestOf = (secret: string): Buffer => createHash('sha256').update(secret).digest();

/**
 * The secrets of one run of `serve`. The token goes in the printed URL. The ticket goes only to
 * connected pages, and lets them back in after a restart; the disk holds no more than its hash.
 */
export class Credentials {
  readonly token = newSecret();
  readonly ticket = newSecret();
  readonly #folder: string;
  readonly #port: number;
  #renewal: NodeJS.Timeout | undefined;

  constructor(port: number, folder = defaultFolder()) {
    this.#port = port;
    this.#folder = folder;
  }

  async admits(secret: string): Promise<boolean> {
    const digest = digestOf(secret);
    const isOwn = [this.token, this.ticket].some((own) => timingSafeEqual(digest, digestOf(own)));
    return isOwn || isFresh(this.#fileOf(secret));
  }

  /** Makes the ticket outlive this process. If that fails, pages need the new URL instead. */
  async saveTicket(): Promise<void> {
    const renew = (): Promise<void> => this.#renew().catch(() => {});
    this.#renewal ??= setInterval(() => void renew(), RENEWAL_MS).unref();
    await renew();
  }

  close(): void {
    clearInterval(this.#renewal);
  }

  async #renew(): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await writeFile(this.#fileOf(this.ticket), '\n');
    for (const name of await readdir(this.#folder)) {
      const file = join(this.#folder, name);
      if (name.endsWith('.ticket') && !(await isFresh(file))) await rm(file, { force: true });
    }
  }

  #fileOf(ticket: string): string {
    return join(this.#folder, `${this.#port}-${digestOf(ticket).toString('hex')}.ticket`);
  }
}

function defaultFolder(): string {
  const { XDG_STATE_HOME, LOCALAPPDATA } = process.env;
  const state = XDG_STATE_HOME || LOCALAPPDATA || join(home(), '.local', 'state');
  return join(state, 'webusb-tape', 'tickets');
}

function isFresh(file: string): Promise<boolean> {
  return stat(file).then(
    ({ mtimeMs }) => Date.now() - mtimeMs < TICKET_LIFE_MS,
    () => false,
  );
}
