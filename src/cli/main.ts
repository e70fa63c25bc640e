#!/usr/bin/env node
import { CommanderError } from 'commander';
import { cancelOnSignals } from './cancellation.js';
import { commandLine } from './command-line.js';
import { describeFailure, ExitStatus, exitStatusOf } from './failure.js';
import { Messages } from './messages.js';
import { runProgram } from './program.js';

const messages = new Messages(process.stderr);
const controller = new AbortController();
let crashed = false;

/** Cancelling, not exiting, lets the command close the drive and give it back to the system. */
function onCrash(error: unknown): void {
  if (!crashed) messages.say(...describeFailure(error));
  crashed = true;
  controller.abort();
}

async function run(): Promise<ExitStatus> {
  try {
    return await runProgram(commandLine(), messages, controller.signal);
  } catch (error) {
    // Commander has printed its own message, or the help.
    if (error instanceof CommanderError) return error.exitCode ? ExitStatus.USAGE : ExitStatus.DONE;
    messages.say(...describeFailure(error));
    return exitStatusOf(error);
  }
}

function drained(stream: NodeJS.WriteStream): Promise<unknown> | undefined {
  return stream.writableLength > 0 ? new Promise((done) => stream.write('', done)) : undefined;
}

// A write to standard output reports its own failure, and a job must outlive its messages' reader.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
process.on('uncaughtException', onCrash).on('unhandledRejection', onCrash);
cancelOnSignals(controller, (line) => messages.say(line));

// Should the event loop run dry with the command unfinished, that must not pass for success.
process.once('beforeExit', () => {
  process.exitCode = ExitStatus.FAILED;
  onCrash(new Error('the command stopped before it had finished.'));
});

void run().then(async (status) => {
  messages.clearStatus();
  if (!controller.signal.aborted) await drained(process.stdout);
  await drained(process.stderr);
  // Standard input or the USB library may still hold the event loop.
  process.exit(crashed ? ExitStatus.FAILED : status);
});
