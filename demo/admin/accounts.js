import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';

const COOKIE_RULES = 'Path=/; HttpOnly; SameSite=Strict';

const digestOf = (text) => createHash('sha256').update(text).digest();
const sessionOf = (request) => /(?:^|; )session=(\w+)/.exec(request.headers.cookie ?? '')?.[1];

/** Users with passwords made up at each start, and their sessions. Nothing is stored. */
export class Accounts {
  #users;
  #sessions = new Map();

  constructor(accessByName) {
    this.#users = Object.entries(accessByName).map(([name, access]) => ({
      name,
      access,
      password: randomBytes(8).toString('hex'),
    }));
  }

  [Symbol.iterator]() {
    return this.#users.values();
  }

  userOf(request) {
    return this.#sessions.get(sessionOf(request));
  }

  /** The cookie to set, or undefined. */
  signIn(name, password) {
    const user = this.#users.find((each) => each.name === name);
    if (!user || !timingSafeEqual(digestOf(user.password), digestOf(password ?? ''))) return;
    const session = randomBytes(24).toString('hex');
    this.#sessions.set(session, user);
    return `session=${session}; ${COOKIE_RULES}`;
  }

  signOut(request) {
    this.#sessions.delete(sessionOf(request));
    return `session=; Max-Age=0; ${COOKIE_RULES}`;
  }
}
