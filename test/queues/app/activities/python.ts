import { externalStep } from 'outlast/activities';

export const PYTHON_QUEUE = 'test-python';
const PYTHON = { queue: PYTHON_QUEUE, timeout: '2m' } as const;

export const echo = externalStep(PYTHON);
export const noArgument = externalStep<void, string>({ ...PYTHON, name: 'no_argument' });
export const flaky = externalStep({ ...PYTHON, retry: { attempts: 3, initial: 1 } });
export const patient = externalStep({ ...PYTHON, retry: { attempts: 2, initial: '1h' } });
export const decline = externalStep(PYTHON);
export const nan = externalStep(PYTHON);
export const slow = externalStep({ ...PYTHON, timeout: '1s', retry: false });
export const deaf = externalStep(PYTHON);
export const silent = externalStep({ ...PYTHON, heartbeatTimeout: '1s', retry: false });
export const beating = externalStep({ ...PYTHON, heartbeatTimeout: '1m' });
export const missing = externalStep({ ...PYTHON, retry: false });
export const gated = externalStep({ ...PYTHON, retry: false });
export const orphan = externalStep({ ...PYTHON, queue: 'test-nobody' });
