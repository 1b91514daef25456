/** The response bodies that exist only over HTTP, besides the timeline. */
import type { RunError } from '../errors/outlast-error.js';
import type { Question } from '../run.js';

/** The body of an error response, as in RFC 9457. It is unrelated to a run's `problem` field. */
export interface ProblemDetails extends Pick<RunError, 'fix' | 'issues'> {
  type: string;
  title: string;
  detail: string;
  error: Pick<RunError, 'code' | 'message'>;
  runId?: string;
  /** Temporal rejected the server's credentials, so a retry will not help. */
  credentialsRefused?: true;
}

/** The body of `GET /`. */
export interface ApiIndex {
  operations: string[];
  /** Each route is a method and a URL, with a space between them. */
  routes: string[];
}

/** The body of `GET /runs/{id}/questions`. */
export interface QuestionList {
  questions: Question[];
}

/** The body of `GET /run-count`. */
export interface RunCount {
  count: number;
}

/** One entry of `GET /operations`. */
export interface OperationDescription<Schema = unknown> {
  name: string;
  description?: string;
  input?: Schema;
  output?: Schema;
  signals?: Record<string, Schema>;
}
