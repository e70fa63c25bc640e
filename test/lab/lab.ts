import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const PRELUDE = `
export ROOT=$1 PATH=$PWD/.lab/bin:$PATH
RESULTS=$PWD/.lab
: >"$RESULTS/booted"
step() {
  local name=$1
  shift
  "$@" >"$RESULTS/$name.stdout" 2>"$RESULTS/$name.stderr"
  echo $? >"$RESULTS/$name.status"
}
until_true() { for _ in {1..900}; do "$@" &>/dev/null && return; sleep 0.1; done; return 1; }
# These changes go with the guest.
admit_others() {
  for path in "$ROOT" "$PWD" "$(dirname "$(realpath "$(command -v node)")")"; do
    while [ "$path" != / ]; do chmod o+rx "$path"; path=$(dirname "$path"); done
  done
}
# Debian's own rules give the group "tape" its device files. $AS_TAPE_USER COMMAND runs as a member.
start_udev() {
  admit_others
  chmod 777 $HOME
  /lib/systemd/systemd-udevd --daemon &>/dev/null
  udevadm trigger --settle --action=add --subsystem-match=scsi_tape --subsystem-match=scsi_generic
}
export AS_TAPE_USER='setpriv --reuid=nobody --regid=nogroup --groups=tape'
`;

export interface LabOptions {
  /** For usb-tape-vm, such as ['--disk'] or ['--usb', '2']. */
  flags?: string[];
  /** Shared with the guest as its current folder. By default a new one. */
  folder?: string;
  timeoutSeconds?: number;
}

export function labFolder() {
  return mkdtempSync(join(tmpdir(), 'webusb-tape-lab-'));
}

async function runGuest(args: string[], cwd: string) {
  const guest = spawn(join(ROOT, 'test/lab/usb-tape-vm'), args, {
    cwd,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  for (const stream of [guest.stdout, guest.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => (output += text));
  }
  const status = await new Promise<number | null>((resolve, reject) => {
    guest.on('close', resolve).on('error', reject);
  });
  return { status, output };
}

/**
 * Boots the lab once and runs a Bash script in it. There `webusb-tape` is the built command, $ROOT
 * is the checkout, and `step NAME COMMAND...` keeps a command's outcome for `run.step(NAME)`.
 */
export async function runInLab(script: string, options: LabOptions = {}) {
  const { flags = [], folder = labFolder(), timeoutSeconds = 600 } = options;
  const results = join(folder, '.lab');
  rmSync(results, { recursive: true, force: true });
  mkdirSync(join(results, 'bin'), { recursive: true });
  writeFileSync(join(results, 'script'), PRELUDE + script);
  writeFileSync(
    join(results, 'bin/webusb-tape'),
    '#!/bin/sh\nexec node "$ROOT/dist/cli.js" "$@"\n',
    {
      mode: 0o755,
    },
  );

  const args = [...flags, '--timeout', String(timeoutSeconds), '--', 'bash', '.lab/script', ROOT];
  let ended = await runGuest(args, folder);
  // Now and then a guest hangs as it boots. Nothing of ours has run by then, so this hides no fault.
  if (ended.status === 125 && !existsSync(join(results, 'booted'))) {
    console.warn(`The lab did not boot, and is started once more:\n${ended.output}`);
    ended = await runGuest(args, folder);
  }
  const { status, output } = ended;
  if (status === 125) throw new Error(`The lab did not finish:\n${output}`);

  function step(name: string) {
    const read = (part: string) => readFileSync(join(results, `${name}.${part}`), 'utf8');
    if (!existsSync(join(results, `${name}.status`))) {
      throw new Error(`The step ${name} did not run. The guest said:\n${output}`);
    }
    return { status: Number(read('status')), stdout: read('stdout'), stderr: read('stderr') };
  }

  return {
    status,
    output,
    folder,
    step,
    /** Throws unless the step succeeded. */
    stdoutOf(name: string) {
      const { status, stdout, stderr } = step(name);
      if (status === 0) return stdout;
      throw new Error(`The step ${name} ended with status ${status}:\n${stdout}${stderr}`);
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}

export type LabRun = Awaited<ReturnType<typeof runInLab>>;
