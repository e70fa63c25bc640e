import { EventEmitter } from 'node:events';
import { afterEach, expect, test, vi } from 'vitest';
import { cancelOnSignals } from '../../src/cli/cancellation.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

test('a second Ctrl-C forces, unless it is the echo of the first', () => {
  vi.useFakeTimers();
  const signals = new EventEmitter();
  vi.spyOn(process, 'on').mockImplementation((name, listener) => signals.on(name, listener) as any);
  const exit = vi.spyOn(process, 'exit').mockImplementation((() => undefined) as any);
  const controller = new AbortController();
  const said: string[] = [];
  cancelOnSignals(controller, (line) => said.push(line));

  signals.emit('SIGINT');
  signals.emit('SIGINT');
  expect(controller.signal.aborted).toBe(true);
  vi.advanceTimersByTime(2000);
  signals.emit('SIGHUP');
  expect(said).toEqual([expect.stringContaining('Ctrl-C again')]);
  expect(exit).not.toHaveBeenCalled();

  signals.emit('SIGINT');
  expect(exit).toHaveBeenCalledWith(1);
});
