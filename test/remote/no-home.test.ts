import { expect, test, vi } from 'vitest';
import { combineDrives, startHelper } from '../../src/node/helper/index.js';
import { installNativeHost } from '../../src/node/helper/native-install.js';

// As Node does for a user who has no HOME and no line in /etc/passwd, which is usual in a container.
vi.mock('node:os', async (original) => ({
  ...(await original<object>()),
  homedir() {
    throw new Error('uv_os_homedir returned ENOENT');
  },
}));
for (const name of ['XDG_STATE_HOME', 'XDG_CONFIG_HOME', 'LOCALAPPDATA']) vi.stubEnv(name, '');

test('the helper starts for a user with no home', async () => {
  const helper = await startHelper({ drives: combineDrives(), port: 0 });
  await helper.close();
  expect(helper.port).toBeGreaterThan(0);
});

test('that user is told that the native host cannot be installed', async () => {
  await expect(installNativeHost()).rejects.toThrow('Could not install the native host');
});
