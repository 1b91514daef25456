import type { Edition } from './terms.js';

/** A round deploys copies of the app that differ only in this line. */
export const EDITION: Edition = 1;
