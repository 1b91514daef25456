/** Interprets the message of a failed workflow task. The SDK has no error codes for these cases, only its own wording. */

export interface WorkflowTaskMessage {
  /** The original message. During a replay, the SDK quotes it inside a longer one. */
  message: string;
  isUnknownEncoding: boolean;
  isUnknownWorkflow: boolean;
  isUnhandledRejection: boolean;
  /** Whether the code's calls differ from the history's in any way. */
  isNondeterminism: boolean;
  /** Set if the code called a different activity than the history recorded. */
  mismatch?: { recorded: string; called: string };
}

export function parseWorkflowTaskMessage(text: string): WorkflowTaskMessage {
  const message = /message: "((?:[^"\\]|\\.)+)"/.exec(text)?.[1] ?? text;
  const [, recorded = '', called] =
    /Activity type of scheduled event '(.*?)' does not match .*? command '(.*?)'/.exec(text) ?? [];
  return {
    message,
    isUnknownEncoding: message.startsWith('Unknown encoding'),
    isUnknownWorkflow: text.includes('no such function is exported'),
    isUnhandledRejection: text.includes('Unhandled Promise rejection'),
    isNondeterminism: text.includes('TMPRL1100'),
    mismatch: called ? { recorded, called } : undefined,
  };
}
