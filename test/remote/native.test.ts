import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { HelperClient } from '../../src/transports.js';
import { runNativeHost } from '../../src/node/helper/native-host.js';
import {
  EXTENSION_ID,
  installNativeHost,
  uninstallNativeHost,
} from '../../src/node/helper/native-install.js';
import { batchLauncher, shellLauncher } from '../../src/node/helper/native-launcher.js';
import { nativeConnector } from '../../src/remote/native-channel.js';
import { command, scriptedDrive, temporaryFolder } from '../support/helper.js';
import { check } from '../support/property.js';

function frame(json: string) {
  return Buffer.concat([new Uint8Array(Uint32Array.of(json.length).buffer), Buffer.from(json)]);
}

/** A host, with the browser's part played by the test. */
function startHost() {
  const drive = scriptedDrive();
  const [input, output] = [new PassThrough(), new PassThrough()];
  const host = {
    drive,
    input,
    longestFrame: 0,
    onChunk: (chunk: any) => void host.chunks.push(chunk),
    chunks: [] as any[],
    ended: runNativeHost({ drives: drive.source, input, output }),
  };
  output.on('data', (data: Buffer) => {
    expect(data.readUint32LE()).toBe(data.length - 4);
    host.longestFrame = Math.max(host.longestFrame, data.length);
    host.onChunk(JSON.parse(data.subarray(4).toString()));
  });
  return host;
}

describe('the native host', () => {
  test("carries a 5 MiB block both ways within Chrome's limit, and frees the drive at the end", async () => {
    const host = startHost();
    const port = {
      postMessage(message: unknown) {
        const framed = frame(JSON.stringify(message));
        for (const part of [[0, 3], [3, 50], [50]]) host.input.write(framed.subarray(...part));
      },
      disconnect: () => host.input.end(),
      onMessage: { addListener: (listener: any) => (host.onChunk = listener) },
      onDisconnect: { addListener() {} },
    };
    const client = await HelperClient.connect(nativeConnector({ connectNative: () => port }));
    const transport = await client.open('drive');
    const block = randomBytes(0x500000);
    await transport.execute(command('0a 00 500000 00', { dataOut: block }));
    host.drive.answer = () => ({ status: 'good', data: host.drive.received[0]!.dataOut! });
    const { data } = await transport.execute(
      command('08 00 500000 00', { dataInLength: block.length }),
    );
    expect(block.equals(data)).toBe(true);
    expect(host.longestFrame).toBeLessThan(1_000_000);

    client.close();
    await host.ended;
    expect(host.drive.isOpen).toBe(false);
  });

  test.each([
    ['a huge length', Buffer.alloc(4, 0xff), 'LIMIT_EXCEEDED'],
    ['no JSON', frame('{'), 'INVALID_FORMAT'],
    ['no chunk', frame('null'), 'INVALID_FORMAT'],
    ['no base64', frame('{"more":true,"data":"AAAA????AAAA"}'), 'INVALID_FORMAT'],
    [
      'endless chunks',
      Buffer.concat(Array(24).fill(frame(`{"more":true,"data":"${'A'.repeat(1e6)}"}`))),
      'LIMIT_EXCEEDED',
    ],
  ])('hangs up on %s, and says why', async (_name, sent, status) => {
    const host = startHost();
    host.input.write(sent);
    await host.ended;
    const last = Buffer.from(host.chunks.at(-1).data, 'base64').subarray(1);
    expect(JSON.parse(last.toString()).error.status).toBe(status);
  });

  test('ends cleanly on any bytes', async () => {
    const parts = fc.array(fc.oneof(fc.uint8Array(), fc.json().map(frame)));
    await check(
      fc.asyncProperty(parts, async (sent) => {
        const host = startHost();
        host.input.end(Buffer.concat(sent));
        await host.ended;
        expect(host.drive.received).toEqual([]);
      }),
    );
  });
});

describe('installing', () => {
  const systemOf = (platform: NodeJS.Platform) => ({
    platform,
    home: temporaryFolder(),
    env: {},
    run: vi.fn(async () => {}),
  });
  const filesUnder = (folder: string) =>
    readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());

  test("the id is the one that follows from the manifest's key", () => {
    const { key } = JSON.parse(readFileSync('demo/extension/public/manifest.json', 'utf8'));
    const digits = createHash('sha256').update(key, 'base64').digest('hex').slice(0, 32);
    expect(digits.replace(/./g, (digit) => 'abcdefghijklmnop'[parseInt(digit, 16)]!)).toBe(
      EXTENSION_ID,
    );
  });

  test.each([
    ['linux', '.config', ['google-chrome', 'chromium', 'microsoft-edge']],
    [
      'darwin',
      'Library/Application Support',
      ['Google/Chrome', 'Chromium', 'BraveSoftware/Brave-Browser'],
    ],
  ] as const)(
    'on %s: for this extension only, and removed again',
    async (platform, base, browsers) => {
      const system = systemOf(platform);
      mkdirSync(join(system.home, base, browsers[2]), { recursive: true });
      const manifests = await installNativeHost({ system });
      expect(manifests.map((path) => relative(system.home, path))).toEqual(
        browsers.map(
          (browser) => `${base}/${browser}/NativeMessagingHosts/webusb_tape.helper.json`,
        ),
      );
      expect(JSON.parse(readFileSync(manifests[0]!, 'utf8')).allowed_origins).toEqual([
        `chrome-extension://${EXTENSION_ID}/`,
      ]);
      expect(await uninstallNativeHost({ system })).toEqual(manifests);
      expect(filesUnder(system.home)).toEqual([]);
      expect(await uninstallNativeHost({ system })).toEqual([]);
    },
  );

  test("on Windows: through each browser's registry key", async () => {
    const system = systemOf('win32');
    const [manifest] = await installNativeHost({ system });
    const key = 'HKCU\\Software\\Google\\Chrome\\NativeMessagingHosts\\webusb_tape.helper';
    expect(system.run).toHaveBeenCalledTimes(4);
    expect(system.run).toHaveBeenCalledWith('reg', [
      'add',
      key,
      '/ve',
      '/t',
      'REG_SZ',
      '/d',
      manifest,
      '/f',
    ]);
    await uninstallNativeHost({ system });
    expect(system.run).toHaveBeenCalledWith('reg', ['delete', key, '/f']);
    expect(filesUnder(system.home)).toEqual([]);
  });

  test('a folder that cannot be written is named', async () => {
    const profile = join(temporaryFolder(), 'file');
    writeFileSync(profile, '');
    await expect(installNativeHost({ profile })).rejects.toMatchObject({
      status: 'FILE_ERROR',
      message: expect.stringContaining(profile),
    });
  });

  test('paths stay text in the launchers', () => {
    const words = ["it's", '$(echo no) `echo no` $HOME', 'a "b"\nc; d\\'];
    const printed = execFileSync('sh', ['-c', shellLauncher(['printf', '%s|', ...words])]);
    expect(printed.toString()).toBe(`${words.join('|')}|`);
    expect(batchLauncher(['C:\\a & b\\100%PATH%\\'])).toContain('"C:\\a & b\\100%%PATH%%\\\\"');
    expect(() => batchLauncher(['a" & b'])).toThrow('cannot be put');
  });
});
