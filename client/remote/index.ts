export { applyStreamEvent } from '../../contract/apply-stream-event.js';
export { OutlastError } from '../../contract/errors/outlast-error.js';
export { connect } from './connect.js';
export type { RemoteOptions } from './transport.js';
