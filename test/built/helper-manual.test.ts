import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs.js';
import { temporaryFolder } from '../support/helper.js';

const [STARTING, ATTACHING] = codeBlocks('docs/helper.md', 'js');

function run(program: string) {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/webusb-tape'));
  symlinkSync(resolve('node_modules/ws'), join(cwd, 'node_modules/ws'));
  const env = { ...process.env, XDG_STATE_HOME: cwd };
  const options = { cwd, env, input: program, encoding: 'utf8', timeout: 60_000 } as const;
  return execFileSync(process.execPath, ['--input-type=module'], options);
}

test('the example of startHelper reaches a drive, and then lets the process end', () => {
  expect(run(STARTING!)).toBe('ready\n');
});

test('the example of attachHelper gives a session its role', () => {
  const visit = `
    roles.set('abc', 'read');
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const { HelperClient } = await import('webusb-tape/transports');
    const ws = await import('ws');
    for (const cookie of ['theme=dark; session=abc', 'session=other']) {
      const WebSocket = class extends ws.WebSocket {
        constructor(url, protocols) { super(url, protocols, { headers: { cookie } }); }
      };
      await HelperClient.connect('http://127.0.0.1:' + server.address().port + '/tape', { WebSocket })
        .then((client) => console.log(client.access), (error) => console.log(error.status));
    }
    server.close();
  `;
  const program = ATTACHING!.replace('await helper.reauthorize', `${visit}$&`);
  expect(run(program)).toBe('read\nACCESS_DENIED\n');
});
