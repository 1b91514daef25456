export { OutlastError } from '../../contract/errors.js';
export { connect } from './connect.js';
export type { RemoteOptions } from './transport.js';
