import { plural } from '../../core/text.js';
import { compare } from '../../jobs/compare/compare.js';
import type { CompareOptions, CompareReport } from '../../jobs/compare/types.js';
import { amountOf } from '../amount.js';
import type { ComparedChoice, JobContext, JobResult, PlainOptions } from '../job-host.js';

export async function runCompare(
  job: ComparedChoice & PlainOptions<CompareOptions>,
  { drive, files, callbacks }: JobContext,
): Promise<JobResult<CompareReport>> {
  const report = await compare(drive, await files.comparedFiles(job), { ...job, ...callbacks });
  const { complete, problems, differences } = report;
  const count = differences.length > 0 ? plural(differences.length, 'difference') : 'no difference';
  const lack = complete || differences.length > 0 ? '' : ' Not all could be compared.';
  const summary = `Compared ${amountOf(report)}, and found ${count}.${lack}`;
  return { report, briefReport: { complete, problems }, summary };
}
