import type { CartridgeRequest, LostFile } from '../../jobs/job.js';

export type Question =
  | {
      readonly kind: 'confirm';
      readonly title: string;
      /** Names what will be lost. */
      readonly message: string;
      readonly files?: readonly LostFile[];
      /** On the button that goes ahead. */
      readonly verb: string;
    }
  | { readonly kind: 'cartridge'; readonly request: CartridgeRequest };

/** The one question that is put to the user at a time. */
export class Questions {
  current: Question | undefined;
  #settle: ((answer: boolean | Error) => void) | undefined;
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  ask(question: Question): Promise<boolean> {
    this.answer(false);
    return new Promise((resolve, reject) => {
      this.current = question;
      this.#settle = (answer) => (answer instanceof Error ? reject(answer) : resolve(answer));
      this.#changed();
    });
  }

  /** An error takes the question back, and fails whoever asked it. */
  answer(answer: boolean | Error): void {
    const settle = this.#settle;
    this.current = this.#settle = undefined;
    settle?.(answer);
    this.#changed();
  }
}
