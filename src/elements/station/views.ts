import type { ReactiveElement } from 'lit';
import type { Emit } from '../events.js';
import type { Station } from './station.js';

/** Where a page has no `<tape-job>`, the first of these shows jobs: no failure may go unseen. */
const ORDER_TAKERS = [
  'tape-backup',
  'tape-restore',
  'tape-rescue',
  'tape-expert',
  'tape-map',
  'tape-status',
];

/** The elements that show one station. */
export class Views {
  readonly #elements = new Set<ReactiveElement>();
  readonly #station: Station;
  readonly #counted: () => void;
  #ownPrompt: HTMLElement | undefined;

  constructor(station: Station, counted: () => void) {
    this.#station = station;
    this.#counted = counted;
  }

  get count(): number {
    return [...this.#elements].filter((element) => element !== this.#ownPrompt).length;
  }

  add(element: ReactiveElement): void {
    this.#elements.add(element);
    this.#counted();
    this.update();
  }

  delete(element: ReactiveElement): void {
    this.#elements.delete(element);
    // An element that is only being moved is back before this runs.
    setTimeout(this.#counted);
    this.update();
  }

  first(tag: string): ReactiveElement | undefined {
    return [...this.#elements].find((element) => element.localName === tag);
  }

  /** Whether `element` must show jobs itself, because nothing else does. */
  showsJobsIn(element: ReactiveElement): boolean {
    const isShown = [...this.#elements].some(
      (other) =>
        other.localName === 'tape-console' ||
        (other.localName === 'tape-job' && !other.hasAttribute('inner')),
    );
    return !isShown && ORDER_TAKERS.map((tag) => this.first(tag)).find(Boolean) === element;
  }

  update(): void {
    for (const element of this.#elements) element.requestUpdate();
    if (!this.#station.questions.current) {
      const prompt = this.#ownPrompt;
      this.#ownPrompt = undefined;
      prompt?.remove();
    } else if (!this.#ownPrompt && !this.first('tape-prompt')) {
      this.#ownPrompt = Object.assign(document.createElement('tape-prompt'), {
        station: this.#station,
      });
      document.body.append(this.#ownPrompt);
    }
  }

  /** Each element hears it, but only one copy bubbles, so that an ancestor hears it once. */
  readonly emit: Emit = (type, detail) => {
    const [first, ...others] = this.#elements;
    first?.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
    for (const other of others) other.dispatchEvent(new CustomEvent(type, { detail }));
  };
}
