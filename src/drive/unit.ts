import type { ClassDriver } from '../class-driver/class-driver.js';
import type { Scope } from '../class-driver/command.js';
import type { Gives, RoutineName, RoutineParameters } from '../class-driver/miniclass.js';
import type { SetPositionParameters } from '../class-driver/parameters.js';
import { miniclassError } from '../class-driver/request.js';
import type { TapeWarning } from '../core/status.js';
import { BlockMode } from './block-mode.js';
import { Navigator } from './navigator.js';

type ResultOf<Name extends RoutineName> =
  RoutineParameters[Name] extends Gives<infer Result> ? Result : never;

/** One open drive: the engine, and what a `TapeDrive` and its sessions know of it together. */
export class Unit {
  readonly driver: ClassDriver;
  readonly blockMode: BlockMode = new BlockMode(this);
  readonly navigator: Navigator = new Navigator(this);

  constructor(driver: ClassDriver) {
    this.driver = driver;
  }

  /** A scope that begins now. */
  scope(options: Partial<Scope> = {}): Scope {
    const { epoch } = this.driver.link.recorder;
    return { epoch, strict: false, informational: false, ...options };
  }

  /** Runs a routine that gives something. */
  async ask<Name extends RoutineName>(
    scope: Scope,
    name: Name,
    question: RoutineParameters[Name],
  ): Promise<ResultOf<Name>> {
    const parameters: RoutineParameters[Name] & Gives<unknown> = { ...question };
    await this.driver.request(scope, name, parameters);
    if (parameters.result === undefined) throw miniclassError(name, 'gave no result');
    return parameters.result as ResultOf<Name>;
  }

  move(scope: Scope, parameters: SetPositionParameters): Promise<TapeWarning | undefined> {
    return this.driver.request(scope, 'setPosition', parameters);
  }
}
