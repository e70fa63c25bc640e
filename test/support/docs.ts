import { readFileSync } from 'node:fs';

/** The fenced blocks of one language in a page of the manual, so that a test runs the page's text. */
export function codeBlocks(page: string, language: string) {
  const text = readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8');
  const blocks = [...text.matchAll(/^```(\w*)\n(.*?)^```$/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]!);
  if (blocks.length === 0) throw new Error(`${page} has no ${language} block`);
  return blocks;
}
