import './require-in-bundle.js';

export { connect } from './connect.js';
export type { ConnectOptions, DirectClient } from './connect.js';
export type { ConnectionSettings } from './engine.js';
