// The rules about what callers are told.
import { groupBy, isFinal, type Rule } from './facts.js';

/** Work has waited 3 s, a server's look at the pollers may be 1 s old, and Temporal takes a moment to miss one. */
export const NO_WORKER_SHOWN_MS = 4500;

export const runRules: Record<string, Rule> = {
  *'an accepted run is never lost'(facts) {
    for (const [job, id] of facts.accepted) {
      const forgotten = facts.answersTo(job).some(({ error }) => error === 'run_not_found');
      const ended = facts.final(id) && facts.answersTo(job).some(({ ask, http }) => ask === 'result' && http !== 202);
      yield forgotten ? `${id} was not found` : !ended && `${id} did not finish`;
    }
  },

  *'a run ends as its code says'(facts) {
    for (const job of facts.all('job')) {
      const answers = facts.answersTo(job);
      const id = facts.accepted.get(job);
      const final = id === undefined ? undefined : facts.final(id);
      if (id !== undefined && !final) continue;
      const refusal = answers.findLast(({ ask }) => ask === 'start')?.error;
      const outcome = final ? (final.error?.code ?? final.status) : (refusal ?? 'no answer');
      const value = answers.findLast((answer) => answer.value !== undefined)?.value;
      const due = job.valueByEdition ? Object.values(job.valueByEdition) : [job.value];
      const name = id ?? `the start of job ${job.job}`;
      if (!job.outcomes.includes(outcome)) yield `${name} ended with ${outcome}, not ${job.outcomes.join(' or ')}`;
      else yield outcome === 'succeeded' && !due.includes(value!) && `${name} gave ${value}, not ${due.join(' or ')}`;
    }
  },

  *'no request meets an internal error'(facts) {
    for (const { http, ask, job, error } of facts.all('answer'))
      yield http >= 500 && http !== 503 && `the ${ask} of job ${job} got ${http} ${error}`;
  },

  *'a repeated start gives the same run'(facts) {
    for (const [job, id] of facts.accepted) {
      const starts = facts.answersTo(job).filter(({ ask, http }) => ask === 'start' && http > 0 && http < 500);
      const acceptedMs = starts.find(({ run }) => run)!.atMs;
      // A start that was refused before the run existed was no repeat.
      const other = starts.find(({ run, sentMs }) => (run ? run.id !== id : sentMs > acceptedMs));
      if (starts.length > 1) yield !!other && `job ${job.job} got ${id}, then ${other.run?.id ?? other.error}`;
    }
  },

  *'an id names one run'(facts) {
    const firsts = facts.all('execution').filter(({ isContinuation }) => !isContinuation);
    for (const [id, { length }] of groupBy(firsts, ({ run }) => run))
      yield length > 1 && `Temporal has ${length} executions of ${id}`;
  },

  *'a final status never changes'(facts) {
    const withRun = facts.all('answer').filter(({ run }) => run);
    for (const [id, answers] of groupBy(withRun, ({ run }) => run!.id)) {
      const first = answers.find(({ run }) => isFinal(run!));
      if (!first) continue;
      const endOf = ({ run }: typeof first): string => `${run!.status} ${run!.error?.code ?? run!.result}`;
      const other = answers.find(
        (each) => (isFinal(each.run!) || each.sentMs > first.atMs) && endOf(each) !== endOf(first),
      );
      yield !!other && `${id} was ${endOf(first)}, then ${endOf(other)}`;
    }
    // A row may be behind, so only a finished one counts.
    for (const { id, status } of facts.all('answer').flatMap(({ rows = [] }) => rows.filter(isFinal))) {
      const final = facts.final(id);
      if (final) yield final.status !== status && `${id} was ${final.status}, and listed as ${status}`;
    }
  },

  *'requests are answered with no worker'(facts) {
    for (const { fromMs, atMs } of facts.all('fault').filter(({ kind }) => kind === 'no workers')) {
      const within = facts
        .all('answer')
        .filter((each) => each.sentMs >= fromMs && each.atMs <= atMs && each.via !== 'temporal');
      for (const ask of ['start', 'status', 'result', 'list', 'signal', 'cancel']) {
        const answers = within.filter((answer) => answer.ask === ask);
        const failed = answers.find(({ http }) => http === 0 || http >= 500);
        if (failed) yield `the ${ask} of job ${failed.job} got ${failed.http || 'no answer'}`;
        else yield !answers.some(({ http }) => http < 300) && `no ${ask} was answered`;
      }
    }
  },

  *'a run with no worker says so'(facts) {
    for (const spell of facts.all('fault').filter(({ kind }) => kind === 'no workers')) {
      for (const [job, id] of facts.accepted) {
        const answers = facts.answersTo(job);
        const start = answers.find(({ ask, run }) => ask === 'start' && run)!;
        // An older or a delayed run may be waiting for something else.
        if ((facts.execution(id)?.startedMs ?? 0) < spell.fromMs || job.delayMs) continue;
        for (const { ask, run, sentMs, atMs } of answers) {
          if (ask === 'status' && run && sentMs >= start.atMs + NO_WORKER_SHOWN_MS && atMs <= spell.atMs)
            yield run.problem?.code !== 'no_worker' && `${id} was ${run.status}, with no problem`;
        }
      }
    }
  },

  *'a run that is retrying says so'(facts) {
    const resumes = groupBy(
      facts.all('answer').filter(({ ask }) => ask === 'resume'),
      ({ job }) => job,
    );
    for (const { job, run, sentMs, atMs } of facts.all('answer')) {
      // A resumed step counts its attempts from 1 again, and none of those throws.
      if (resumes.get(job)?.some((resume) => resume.sentMs <= atMs)) continue;
      for (const { name, attempt, lastError } of run?.steps ?? []) {
        const threw = facts
          .triesOf(run!.id)
          .some((each) => each.step === name && each.how === 'threw' && each.attempt < attempt && each.endMs! < sentMs);
        if (threw) yield !lastError && `${run!.id} showed attempt ${attempt} of ${name} with no error`;
      }
    }
  },

  *'every server tells the same'(facts) {
    for (const [job, id] of facts.accepted) {
      const reviews = facts.answersTo(job).filter(({ ask, run }) => ask === 'review' && run && isFinal(run));
      const versions = new Set(reviews.map(({ run }) => JSON.stringify(run)));
      if (reviews.length > 1) yield versions.size > 1 && `the servers differ on ${id}`;
    }
  },

  *'a run is an ordinary workflow'(facts) {
    for (const [{ kind }, id] of facts.accepted) {
      const [ours, theirs] = [facts.final(id), facts.execution(id)];
      if (!ours) continue;
      if (theirs?.status !== ours.status) yield `${id} is ${ours.status}, and in Temporal ${theirs?.status}`;
      else yield kind !== 'large' && theirs.result !== ours.result && `Temporal reads ${theirs.result} from ${id}`;
    }
  },

  *'a webhook arrives, signed and unchanged'(facts) {
    const received = groupBy(facts.all('webhook'), ({ job }) => job);
    for (const [{ job, webhook }, id] of facts.accepted) {
      const [posts = [], final] = [received.get(job), facts.final(id)];
      if (!webhook || !final) continue;
      const untrue = posts.some(({ run, type }) => run !== id || type !== `run.${final.status}`);
      if (!posts.some(({ http }) => http < 300)) yield `the webhook of ${id} was not delivered`;
      else if (posts.some(({ signed }) => !signed)) yield `a webhook of ${id} had a bad signature`;
      else if (untrue) yield `a webhook of ${id} told of another end`;
      else yield new Set(posts.map((post) => post.id + post.body)).size > 1 && `the webhooks of ${id} differ`;
    }
  },
};
