export { OutlastError } from '../../contract/errors/outlast-error.js';
export { connect } from './connect.js';
export type { RemoteOptions } from './transport.js';
